"""Errors, warnings and addresses as single lines, without passwords or signatures."""

import os
import re

# `Path` makes one slash of the two, and on Windows a backslash.
_START = r"(?:\b[a-z][a-z0-9+.-]+://|\b(?:https?|s3|gs|ftp):[/\\])"
_HOST = re.compile(r"(?:\[[^\]]*\]|[^:/\\?#@]*)(?::\d*)?(?:[/\\?#]|$)")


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


def public_url(url: str) -> str:
    """An address without its user, password, query and fragment."""
    start = re.match(rf"\s*{_START}", url, re.IGNORECASE)
    scheme, rest = (start[0], url[start.end() :]) if start else ("", url)
    while "@" in rest and not _HOST.match(rest):  # A password may hold any character.
        rest = rest.partition("@")[2]
    return scheme + re.split(r"[?#]|;\w+=", rest)[0]


def without_secrets(text: object) -> str:
    """A message or a path, with each address in it made public."""

    def public(match: re.Match[str]) -> str:
        address = match[0].rstrip(".,:;)'\"")
        return public_url(address) + match[0][len(address) :]

    return re.sub(rf"{_START}\S+", public, str(text), flags=re.IGNORECASE)


def refuse_address(path: str | os.PathLike[str], is_recording: bool = False) -> None:
    """Refuse an address that has come where a path is expected."""
    if re.match(rf"\s*{_START}", str(path), re.IGNORECASE):
        other = ", or give the http or https address of an NWB file as a string"
        raise FileNotFoundError(
            f"{public_url(str(path))} is an address, and a file on this machine is expected. "
            f"Download it and give its path{other if is_recording else ''}."
        )
