"""The paper's solver in the place of the likelihood search: its motifs as templates, and back."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..core.limits import as_amount, as_count
from ..core.ranges import expand
from ..preprocessing.matrices import check_dense_size
from ..solver.events import Events
from ..solver.likelihood.occurrences import Occurrences
from ..solver.likelihood.placement import Placement, claim
from ..solver.likelihood.template import Template, make_filter
from ..solver.paper.alternation import Fit, Penalties, Problem, alternate, noise_penalties, update
from ..solver.paper.coding import Entries, list_entries
from ..solver.paper.start import auto_start
from ..solver.thresholds import MIN_WIDTH
from .run import Run

N_ITERATIONS = 5
FIRST_SLOTS = 6  # Motifs. Their number doubles while all of them are in use.
CLEAR = 0.2  # Of the second largest sum of weights. A unit with less is no member.
CERTAIN = 50.0  # The log odds given to the pursuit's activations.
MAX_LAGS = 3000  # n_motifs * motif_length; the padded Gram matrix then takes 288 MB.
MAX_WEIGHTS = 10_000_000  # n_motifs * n_units * motif_length.


def search_by_paper(run: Run, stretches: np.ndarray, rng: np.random.Generator) -> list[Template]:
    """The motifs that matching pursuit and the LASSO find within some stretches."""
    n_slots, most = FIRST_SLOTS, max(MAX_LAGS // run.events.length, 1)
    while True:
        problem = _problem(run, stretches, min(n_slots, most))
        fit = auto_start(problem, rng)
        if n_slots >= most or not fit.motifs.any(axis=(1, 2)).all():
            break
        n_slots *= 2
    fit = alternate(problem, fit, N_ITERATIONS, rng)[0]
    templates = (_template(run.events, problem, fit, slot) for slot in range(problem.n_motifs))
    return [one for one, _ in templates if one.members.size >= run.options.min_members]


def fit_by_paper(run: Run, templates: list[Template]) -> list[tuple[Placement, np.ndarray, float]]:
    """Alternate on all of the data, from these motifs. Gives each one that lasts: its placement,
    its weights as members x lags from the template's `-length`, and its part of the objective."""
    if not templates:
        return []
    events, length = run.events, run.events.length
    problem = _problem(run, run.stretches, len(templates))
    motifs = np.zeros((len(templates), events.n_units, length))
    for motif, one in zip(motifs, templates, strict=True):
        lags = np.rint(one.lag - one.lag.min() + (length - 1 - np.ptp(one.lag)) / 2).astype(int)
        np.add.at(motif, (one.unit, lags.clip(0, length - 1)), one.mass)
    fit = update(problem, motifs)
    for _ in range(N_ITERATIONS):
        if (trial := update(problem, fit.motifs)).objective >= fit.objective:
            break
        fit = trial
    fitted = []
    for slot, start in enumerate(templates):
        template, middle = _template(events, problem, fit, slot)
        if template.members.size >= 2:
            own = fit.code.motif == slot
            amplitude = fit.code.amplitude[own]
            template = replace(template, origin=start.origin)
            placement = _placement(run, template, fit.code.time[own] + middle, amplitude)
            weights = fit.motifs[slot, template.members] * amplitude.mean()
            padded = np.pad(weights, ((0, 0), (length - middle, length + middle)))
            fitted.append((placement, padded, float(fit.worth[slot])))
    return fitted


def _problem(run: Run, stretches: np.ndarray, n_motifs: int) -> Problem:
    lengths, options = stretches[:, 1] - stretches[:, 0], run.options
    counts = run.recording.counts[:, expand(stretches[:, 0], lengths)]
    entries = list_entries(counts, np.append(0, np.cumsum(lengths)))
    length = int(min(run.events.length, lengths.max()))
    return pose_problem(
        entries, n_motifs, length, options.activation_penalty, options.motif_penalty
    )


def _template(events: Events, problem: Problem, fit: Fit, slot: int) -> tuple[Template, int]:
    """A field for each run of clear weights, and the motif's lag that is the template's 0."""
    amplitude, weights = fit.code.amplitude[fit.code.motif == slot], fit.motifs[slot]
    sums = weights.sum(1, keepdims=True)
    clear = (sums >= CLEAR * np.sort(sums.ravel())[-2]) & (
        weights > CLEAR * weights.max(1, keepdims=True)
    )
    unit, lag = np.nonzero(clear & (amplitude.size > 0))
    if not unit.size:
        return Template(unit, lag, lag, lag, 1.0, lag), 0
    field = np.cumsum((np.diff(unit, prepend=-1) > 0) | (np.diff(lag, prepend=0) > 1)) - 1
    value = weights[unit, lag] * amplitude.mean()
    mass, first, square = (np.bincount(field, value * lag**power) for power in range(3))
    centre, unit = first / mass, unit[np.diff(field, prepend=-1) > 0]
    width = np.sqrt(square / mass - centre**2 + MIN_WIDTH**2)
    chance = 2.5 * width * events.mean_rate[unit]
    evidence = amplitude.size * ((mass + chance) * np.log1p(mass / chance) - mass)
    middle, rate = (
        round((centre.min() + centre.max()) / 2),
        amplitude.size / problem.entries.edges[-1],
    )
    return Template(unit, centre - middle, width, mass, float(rate), evidence), middle


def _placement(run: Run, template: Template, time: np.ndarray, amplitude: np.ndarray) -> Placement:
    ones, stretch, warp = np.ones(time.size), run.recording.stretch_of(time), np.zeros_like(time)
    filter_, odds = make_filter(run.events, template), CERTAIN * ones
    # The pursuit does not look for an activation without each member: all of them stand for that.
    without = (np.tile(one[:, None], filter_.units.size) for one in (time, warp, odds))
    fits = ones, amplitude / amplitude.mean(), odds, ones / (1 + np.exp(-CERTAIN))
    found = Occurrences(time, stretch, warp, *fits, *without)
    return Placement(template, filter_, found, claim(run.new_scope(), filter_, found))


def pose_problem(
    entries: Entries, n_motifs: Any, motif_length: Any, activation_penalty: Any, motif_penalty: Any
) -> Problem:
    """Check the sizes and the penalties, and fill in those that were left to the noise."""
    n_motifs, motif_length = as_count(n_motifs, "n_motifs"), as_count(motif_length, "motif_length")
    _check_sizes(entries, n_motifs, motif_length)
    alpha, beta = noise_penalties(entries)
    if activation_penalty is not None:
        alpha = as_amount(activation_penalty, "activation_penalty")
    if motif_penalty is not None:
        beta = _as_motif_penalty(motif_penalty, entries.n_units)
    return Problem(entries, n_motifs, motif_length, Penalties(alpha, beta))


def _as_motif_penalty(value: Any, n_units: int) -> float | np.ndarray:
    if np.ndim(value) == 0:
        return as_amount(value, "motif_penalty")
    if np.shape(value) != (n_units,):
        raise ValueError(
            f"motif_penalty must be one number, or one for each of the {n_units} units; "
            f"got shape {np.shape(value)}."
        )
    return np.array([as_amount(one, "motif_penalty") for one in value])


def _check_sizes(entries: Entries, n_motifs: int, motif_length: int) -> None:
    longest = np.diff(entries.edges).max()
    if motif_length > longest:
        raise ValueError(
            f"motif_length is {motif_length} bins, but the data has only {longest} in a row. "
            "Shorten it, and check that the matrix is units x bins."
        )
    if n_motifs * motif_length > MAX_LAGS:
        raise ValueError(
            f"n_motifs x motif_length is {n_motifs:,} x {motif_length:,} bins, and the limit is "
            f"{MAX_LAGS:,}. Ask for fewer motifs, or use wider bins."
        )
    remedy = "Use fewer units, motifs or lags, and check that the matrix is units x bins."
    check_dense_size(entries.n_units, n_motifs * motif_length, remedy, MAX_WEIGHTS)
