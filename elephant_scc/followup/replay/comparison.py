"""Whether the same motifs are replayed more in one epoch than in another."""

import numpy as np
import pandas as pd

from ...results.records import Findings
from ...results.replay_records import ReplayFindings
from ...results.replay_tables import shares
from ..other_data import warn_of
from .excess import compare_shares, holm

_SETTINGS = ("alpha", "speeds", "min_members", "n_surrogates")


def compare_epochs(first: ReplayFindings, second: ReplayFindings) -> pd.DataFrame:
    """See `Replay.compare`."""
    _check_alike(first, second)
    rows = [_compare(first, second, index) for index in range(len(first.findings.motifs))]
    difference, p_value, n_compared = map(np.array, zip(*rows, strict=True))
    # Cells that always lead a burst can move a share too; the epoch's own test allows for that.
    own = np.where(difference > 0, second.verdicts.p_value, first.verdicts.p_value)
    p_value = np.maximum(holm(p_value), own)
    n_tested = first.tested.sum(0), second.tested.sum(0)
    warn_of(
        [
            f"Only {n_compared[index]:,} of the {np.add(*n_tested)[index]:,} tested events of "
            f"motif {index} have a counterpart in the other epoch with as many members firing, "
            "so a difference can hardly show."
            for index in np.flatnonzero(n_compared < 0.25 * np.minimum(*n_tested))
        ]
    )
    return pd.DataFrame(
        {
            "motif": np.arange(len(rows)),
            "n_tested": n_tested[0],
            "other_n_tested": n_tested[1],
            "share": shares(first),
            "other_share": shares(second),
            "n_compared": n_compared,
            "difference": difference,
            "p_value": p_value,
            "significant": p_value <= first.parameters["alpha"],
        }
    )


def _compare(first: ReplayFindings, second: ReplayFindings, index: int) -> tuple[float, float, int]:
    one, two = first.tested[:, index], second.tested[:, index]
    return compare_shares(
        (first.passed[one, index], second.passed[two, index]),
        (first.fits.n_fired[one, index], second.fits.n_fired[two, index]),
    )


def _check_alike(first: ReplayFindings, second: ReplayFindings) -> None:
    if _outline(first.findings) != _outline(second.findings):
        raise ValueError(
            "The two searches are for different motifs. Call replay of one result on both epochs."
        )
    for name in _SETTINGS:
        if first.parameters[name] != second.parameters[name]:
            raise ValueError(
                f"The two searches differ in {name}: {first.parameters[name]} and "
                f"{second.parameters[name]}. Use the same for both epochs."
            )


def _outline(findings: Findings) -> list[tuple[list[str], list[float]]]:
    return [
        ([str(findings.unit_ids[unit]) for unit in motif.members.unit], motif.members.lag.tolist())
        for motif in findings.motifs
    ]
