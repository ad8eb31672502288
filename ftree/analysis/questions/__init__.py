"""What can be asked, with its defaults, and the form of the answer."""
