"""Find cell ensembles in spike trains by sparse convolutional coding."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__

if TYPE_CHECKING:
    from . import evaluation, plotting
    from .api import deconvolve, detect_motifs, load, read_signal, read_spiketrains
    from .cli.batch import detect_many
    from .decomposition import Decomposition, Stability, assess_stability, decompose
    from .relations import Relations
    from .replay_result import Replay
    from .result import MotifResult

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
_SUBPACKAGES = ("evaluation", "plotting")
_HOMES = {
    "Decomposition": "decomposition",
    "MotifResult": "result",
    "Relations": "relations",
    "Replay": "replay_result",
    "Stability": "decomposition",
    "assess_stability": "decomposition",
    "decompose": "decomposition",
    "deconvolve": "api",
    "detect_many": "cli.batch",
    "detect_motifs": "api",
    "load": "api",
    "read_signal": "api",
    "read_spiketrains": "api",
}


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f".{name}", __name__)
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
