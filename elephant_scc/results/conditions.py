"""The labels that a run's `conditions` gave to its trials."""

from typing import Any

import numpy as np

from .records import Findings


def trial_conditions(findings: Findings) -> dict[int, Any] | None:
    """The label of each trial that was analysed; None if there are none, or they are not known."""
    if findings.trials is None:
        return None
    if labels := getattr(findings, "conditions", None):
        return dict(zip(findings.trials.tolist(), labels, strict=True))
    # Before format 3, a saved result has only the keyword as it was written.
    given = findings.parameters.get("conditions")
    if not isinstance(given, list | tuple | np.ndarray) or len(given) <= findings.trials.max():
        return None
    return {trial: given[trial] for trial in findings.trials.tolist()}
