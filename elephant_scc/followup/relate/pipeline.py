"""The pipeline of `MotifResult.relate`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._version import __version__
from ...core import spans
from ...core.numbers import as_amount, as_seed
from ...core.recording import Recording
from ...core.times import to_seconds
from ...core.variables import Entry, LabelledIntervals, Skipped, Source
from ...core.workers import Workers
from ...io.read.variables.arrays import as_labels
from ...io.read.variables.given import FORMS, read_given, read_source_variables
from ...results.conditions import trial_conditions
from ...results.records import Findings
from ...results.relation_records import Relation, RelationFindings, TestedEvents, TestedIntervals
from ...results.relation_tables import describe_skipped
from ..replay.excess import holm
from .clock import Clock, Occurrences, clock_of, occurrences_of
from .conditions import relate_to_conditions
from .events import relate_to_events
from .placing import Misplaced, Placed, place
from .signals import relate_to_signal

MAX_VARIABLES = 5000
LEAST_P = 1e-12
"""The nulls are not trusted further than this, and nobody needs more."""


class NothingToRelate(ValueError):
    """There is no variable that could be tested."""


def find_relations(
    findings: Findings,
    source: Source | None,
    to: Any,
    *,
    recording: Recording | None = None,
    alpha: float = 0.05,
    max_latency: Any = None,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> RelationFindings:
    """See `MotifResult.relate`. A loaded result has no `source` and no `recording`."""
    if not 1e-9 <= as_amount(alpha, "alpha") < 1:
        raise ValueError(f"alpha must be above 0 and below 1, such as 0.05; got {alpha}.")
    reach = None if max_latency is None else to_seconds(max_latency, "max_latency")
    if reach is not None and reach <= 0:
        raise ValueError(f"max_latency must be positive, but it is {max_latency}.")
    seed = as_seed(findings.parameters.get("seed") if seed is None else seed)
    entries = _own_entries(findings, source) if to is None else read_given(to)
    clock = clock_of(findings)
    placed, skipped = _place_all(entries, clock, reach)
    if not placed:
        raise NothingToRelate(_nothing_to_test(to, source, skipped))
    with Workers(n_jobs, progress) as workers:
        parts = workers.map(
            lambda index: _rows_of(findings, index, placed, clock, seed),
            range(len(findings.motifs)),
            "relate",
        )
    rows = [row for part in parts for row in part]
    corrected = np.maximum(holm(np.array([row.p_value for row in rows])), LEAST_P)
    return RelationFindings(
        findings,
        tuple(one.tested for one in placed),
        tuple(
            replace(row, p_value=float(p), direct=bool(p <= alpha))
            for row, p in zip(rows, corrected, strict=True)
        ),
        tuple(skipped),
        {"alpha": float(alpha), "max_latency": max_latency, "seed": seed, "version": __version__},
        clock.stride,
        tuple(one.tested.name for one in placed if one.is_partial),
    )


def _own_entries(findings: Findings, source: Source | None) -> list[tuple[Entry, bool]]:
    table, given = findings.parameters.get("table"), findings.parameters.get("conditions")
    entries = [] if source is None else read_source_variables(source, table)
    labels = trial_conditions(findings)
    # A column of an NWB table is among the file's variables already.
    column = f"{findings.parameters.get('intervals')}/{given}" if isinstance(given, str) else None
    if labels is not None and not any(entry.name == column for entry in entries):
        n_trials = len(clock_of(findings).trials)  # type: ignore[arg-type]
        own = as_labels(labels.get(trial) for trial in range(n_trials))
        entries.append(LabelledIntervals("conditions", None, own))
    return [(entry, False) for entry in entries]


def _place_all(
    entries: Sequence[tuple[Entry, bool]], clock: Clock, reach: float | None
) -> tuple[list[Placed], list[Skipped]]:
    if len(entries) > MAX_VARIABLES:
        raise ValueError(
            f"There are {len(entries):,} variables, and the limit is {MAX_VARIABLES:,}. Pass the "
            "ones that matter as `to`."
        )
    placed, skipped, uses = [], [], Counter[str]()
    for entry, is_given in entries:
        uses[entry.name] += 1
        if uses[entry.name] > 1:
            entry = replace(entry, name=f"{entry.name} ({uses[entry.name]})")
        found = entry if isinstance(entry, Skipped) else place(entry, clock, reach)
        if isinstance(found, Placed):
            placed.append(found)
        elif is_given and isinstance(found, Misplaced):
            raise ValueError(
                f"Cannot relate the motifs to {found.name!r}: {found.reason}. Put it on the "
                "clock of the activations, or leave it out."
            )
        else:
            skipped.append(Skipped(found.name, found.reason))
    return placed, skipped


def _nothing_to_test(to: Any, source: Source | None, skipped: Sequence[Skipped]) -> str:
    if to is not None:
        cause = "`to` holds nothing that can be tested."
    elif source is None:
        cause = "A loaded result does not know its source, so there is nothing to relate it to."
    else:
        cause = "The data holds no events, conditions or behaviour to relate the motifs to."
    return " ".join([cause, *describe_skipped(skipped), f"Pass `to`: {FORMS}."])


def _rows_of(
    findings: Findings, index: int, placed: Sequence[Placed], clock: Clock, seed: int
) -> list[Relation]:
    """With p-values that are not yet corrected for the other rows."""
    rng = np.random.default_rng([seed, index])
    own = occurrences_of(findings.motifs[index], clock, rng)
    return [_row(Relation(index, one.tested), own, one, clock, rng) for one in placed]


def _row(
    row: Relation, own: Occurrences, placed: Placed, clock: Clock, rng: np.random.Generator
) -> Relation:
    variable = placed.tested
    lag = 0.0 if isinstance(variable, TestedEvents) else own.middle
    # A label holds for whole trials, whose edges are alike, and a motif may all but fill them.
    counted = own.possible if isinstance(variable, TestedIntervals) else own.even
    times, possible = own.times + lag, spans.cut(placed.covers, counted + lag)[0]
    if not times.size or not len(possible):
        return row
    if isinstance(variable, TestedEvents):
        tie = relate_to_events(
            times, variable.times, possible, own.step, variable.reach, rng, clock.sorted_trials
        )
        if tie is None:
            return row
        row = replace(row, preferred=tie.latency, window=tie.window, reach=tie.reach)
        return replace(row, p_value=np.exp(-tie.evidence), effect=tie.effect)
    if isinstance(variable, TestedIntervals):
        best = relate_to_conditions(
            times, own.amplitudes, variable.spans, variable.codes, possible, rng, variable.in_trials
        )
        if best is None:
            return row
        row = replace(row, preferred=variable.labels[best.label], errors=best.errors)
        return replace(row, p_value=np.exp(-best.evidence), effect=best.effect, rates=best.rates)
    assert placed.signal is not None
    # Activations lie on a grid of bins, and shifted ones do not.
    times = np.sort(times + rng.uniform(-own.step / 2, own.step / 2, times.size))
    peak = relate_to_signal(times, placed.signal, possible, rng)
    if peak is None:
        return row
    value = tuple(peak.value.tolist())
    row = replace(row, preferred=value if len(value) > 1 else value[0], rates=peak.rates)
    return replace(row, p_value=np.exp(-peak.evidence), effect=peak.effect)
