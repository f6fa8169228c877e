"""What a result says about the fluorescence in its data."""

from typing import Any

import numpy as np
import quantities as pq

from ...core.recording import Recording


def describe_treatment(recording: Recording) -> str:
    """For the printed result; empty for spikes and their counts."""
    is_fluorescence = recording.signal_kind == "fluorescence"
    if recording.deconvolution is None:
        if is_fluorescence:
            return "The signal looks like fluorescence, but was not deconvolved."
        return "The signal was taken as activity, and not deconvolved." * recording.is_signal
    decays = recording.deconvolution.decays
    known = decays[np.isfinite(decays)]
    opening = "The fluorescence was" if is_fluorescence else "The signal was"
    shared = recording.deconvolution.lost_shared_transients * (
        " Faint transients that most cells share were taken for neuropil, and removed."
    )
    if not known.size:
        return f"{opening} deconvolved, and no cell has an event above its noise.{shared}"
    low, median, high = np.quantile(known, [0.1, 0.5, 0.9])
    return (
        f"{opening} deconvolved: {known.size:,} of {decays.size:,} cells have events, with a "
        f"median decay of {median:.2g} s (80 % from {low:.2g} to {high:.2g} s).{shared}"
    )


def treatment_parameters(recording: Recording) -> dict[str, Any]:
    """`deconvolve` as used; for a signal, what it looked like; and each unit's decay."""
    done = recording.deconvolution
    parameters: dict[str, Any] = {"deconvolve": done is not None}
    if done or recording.is_signal:
        parameters["signal_kind"] = recording.signal_kind
    if done:
        decays = dict(zip(map(str, done.unit_ids), done.decays, strict=True))
        parameters["decays"] = [decays.get(str(one), np.nan) for one in recording.unit_ids] * pq.s
    return parameters
