"""How a system looks: drawings and plots of a model or of plain arrays. Nothing here computes a result."""
