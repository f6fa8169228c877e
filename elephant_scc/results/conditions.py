"""The labels that a run's `conditions` gave to its trials."""

from typing import Any

from .records import Findings


def trial_conditions(findings: Findings) -> dict[int, Any] | None:
    """The label of each trial that was analysed; None if there are none, or they are not known."""
    if findings.trials is None or findings.conditions is None:
        return None
    return dict(zip(findings.trials.tolist(), findings.conditions, strict=True))
