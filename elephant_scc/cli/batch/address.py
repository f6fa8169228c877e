"""A recording on a web server."""

import hashlib
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from urllib.parse import unquote

from ...core.addresses import public_url
from ...io.read.remote import open_url

_END_BYTES = 65_536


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

    def state(self) -> tuple[list[str], bool]:
        """What changes with the file, and whether the server's ETag or date is part of that.

        The query is left out, so that a newly signed link is the same recording. The file's first
        and last bytes tell apart the files that a query chooses among.
        """
        with open_url(self.url) as file:
            size, stamp = file.revision.size, file.revision.stamp
            ends = hashlib.sha256(file.read(_END_BYTES))
            file.seek(max(0, int(size) - _END_BYTES))
            ends.update(file.read(_END_BYTES))
        return [size, stamp, ends.hexdigest()], bool(stamp)
