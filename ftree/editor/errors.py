"""What the server answers when it will not do what the page asked."""

from gates.errors import FtreeError


class Refusal(FtreeError):
    """The request cannot be met. Nothing has changed."""


class Question(FtreeError):
    """The request would overwrite something, and is met only when the user confirms it."""
