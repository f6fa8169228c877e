"""Patterns that are longer than their window: a longer one to search with, or else a warning."""

import numpy as np

from ..core.recording import Recording
from ..preprocessing.rebinning import rebin
from ..results.phrases import format_time, joined
from ..results.records import Motif
from ..solver.likelihood.template import Template
from ..solver.thresholds import LEAST_STEP, LONGER
from .run import Run
from .scales import Binned, longest_window


def is_cut_off(templates: list[Template], length: int) -> bool:
    """Whether some pattern with an order of its own fills its window of `length` bins."""
    return any(one.fills(length) and not one.collective for one in templates)


def longer_scale(run: Run) -> Binned | None:
    """The next time scale after a run's, if the recording is long enough to test one."""
    factor = min(LONGER, longest_window(run.recording) / run.motif_length)
    if factor < LEAST_STEP:
        return None
    recording: Recording = rebin(run.finest, int(factor) * run.recording.bin_size)
    return recording, int(run.events.length * factor / int(factor) + 1e-6)


def window_warnings(run: Run, motifs: list[Motif], templates: list[Template | None]) -> list[str]:
    """The advice that fits each motif that has no room left in the longest window, the run's.

    `templates` holds None for the motifs of other scales.
    """
    named: dict[str, list[str]] = {}
    for position, (motif, template) in enumerate(zip(motifs, templates, strict=True)):
        if template is not None and template.fills(run.events.length):
            named.setdefault(_advice(run, motif), []).append(str(position))
    return [
        f"Motif {names[0]} fills its whole window{advice}"
        if len(names) == 1
        else f"Motifs {joined(names)} fill their whole window{advice}"
        for advice, names in named.items()
    ]


def _advice(run: Run, motif: Motif) -> str:
    if motif.period <= 1.25 * motif.motif_length:
        return (
            f" because of a rhythm with a period of {format_time(float(f'{motif.period:.2g}'))}. A "
            "longer window would only hold more of its cycles."
        )
    if motif.kind in ("comodulation", "population"):
        return (
            " because the units' rates rise and fall together slowly, in no order. A longer window "
            "would not change that; if they lie in different areas, give `groups`."
        )
    longest = longest_window(run.recording)
    if longest < LEAST_STEP * run.motif_length:
        return (
            ", so the pattern may have come in pieces. The recording, or its usual trial, is too "
            "short to test a longer window."
        )
    digit = 10 ** (np.floor(np.log10(longest)) - 1)  # Rounded down, so that it can be given.
    return (
        ": motif_length is likely too short, and the pattern may have come in pieces. Try a longer "
        f"one, of up to {format_time(float(longest // digit * digit))}."
    )
