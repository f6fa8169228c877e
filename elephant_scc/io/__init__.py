"""Files in and out, one module a format."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .reading import read_signal, read_spiketrains
    from .saved import load

__all__ = ["load", "read_signal", "read_spiketrains"]

# Names load on first use, so that searching a folder for recordings costs no Neo.
_HOMES = {"load": "saved", "read_signal": "reading", "read_spiketrains": "reading"}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
