"""Find cell ensembles in spike trains by sparse convolutional coding."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__

if TYPE_CHECKING:
    from . import evaluation, plotting
    from .api import deconvolve, detect_motifs, load, read_signal, read_spiketrains
    from .cli.batch import detect_many
    from .decomposition import Decomposition, Stability, assess_stability, decompose
    from .result import MotifResult, Relations, Replay

__all__ = [
    "Decomposition",
    "MotifResult",
    "Relations",
    "Replay",
    "Stability",
    "__version__",
    "assess_stability",
    "decompose",
    "deconvolve",
    "detect_many",
    "detect_motifs",
    "evaluation",
    "load",
    "plotting",
    "read_signal",
    "read_spiketrains",
]

# Names load on first use, so that importing the package costs no numba, Neo or matplotlib.
_HOMES = {
    "api": ("deconvolve", "detect_motifs", "load", "read_signal", "read_spiketrains"),
    "cli.batch": ("detect_many",),
    "decomposition": ("Decomposition", "Stability", "assess_stability", "decompose"),
    "result": ("MotifResult", "Relations", "Replay"),
}


def __getattr__(name: str) -> Any:
    if name in ("evaluation", "plotting"):
        return import_module(f".{name}", __name__)
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{home}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
