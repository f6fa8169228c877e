"""Errors and warnings as the single lines that a shell or a summary table shows."""

from .addresses import without_secrets


def printable(text: object) -> str:
    """Text from a user's file with control characters spelled out, so that it keeps to its line."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in str(text))


def one_line(message: BaseException | str) -> str:
    """A message on one line. An error that is not about the input also gives its type."""
    text = printable(" ".join(without_secrets(message).split()))
    if isinstance(message, str | Warning | ValueError | TypeError | OSError | ImportError):
        return text
    return f"{type(message).__name__}: {text}" if text else type(message).__name__


def is_for_users(category: type[Warning]) -> bool:
    """Whether a warning may concern the analysis, and not just the code of some library."""
    about_code = (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ResourceWarning)
    return not issubclass(category, about_code)
