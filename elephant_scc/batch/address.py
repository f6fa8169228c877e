"""A recording on a web server."""

from dataclasses import dataclass, field
from pathlib import PurePosixPath
from urllib.parse import unquote

from ..readers.registry import public_url


@dataclass(frozen=True)
class Address:
    """Stands where a recording's path would. As text, it has no password and no signature."""

    url: str = field(repr=False)

    def __str__(self) -> str:
        return public_url(self.url)

    @property
    def path(self) -> PurePosixPath:
        """The host and what follows it, from which a folder is named."""
        return PurePosixPath(unquote(str(self).partition("//")[2]))

    @property
    def name(self) -> str:
        return self.path.name
