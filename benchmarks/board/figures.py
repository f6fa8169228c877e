"""From the outcomes of a row's seeds to its figure, its verdict and its change."""

from dataclasses import dataclass

import numpy as np

LEAST_CHANGE = 0.01  # Of the figure. Two or three seeds can by chance have almost no scatter.


@dataclass(frozen=True)
class Figure:
    scores: np.ndarray
    """Bools where the row counts recordings."""
    n_seeds: int
    bound: float | None = None
    seconds: float = 0.0
    error: str = ""


def figure_of(row, outcomes):
    """One failed seed fails the row: a mean over the rest would hide it."""
    errors = [outcome.error for outcome in outcomes if outcome.error]
    if row.compare and len(outcomes) < 2:
        errors.append("it compares runs, so it needs two seeds or more")
    if errors:
        return Figure(np.empty(0), len(outcomes), row.target.bound, error=errors[0])
    scores = [outcome.score for outcome in outcomes]
    bound = np.mean([outcome.peer for outcome in outcomes]) if row.peer else row.target.bound
    seconds = np.mean([outcome.seconds for outcome in outcomes])
    scores = np.array(row.compare(scores) if row.compare else scores)
    return Figure(scores, len(outcomes), bound, seconds, "" if scores.size else "nothing to score")


def mark(new, old, sign):
    """Says "better" or "worse" if the means differ by over two standard errors.

    The error comes from the scatter between seeds. One seed has none, and its mark ends in "?".
    """
    new, old = np.asarray(new, float), np.asarray(old, float)
    change = sign * (new.mean() - old.mean())
    scatter = np.sqrt(sum(one.var(ddof=1) / one.size for one in (new, old) if one.size > 1))
    if abs(change) <= max(2 * scatter, LEAST_CHANGE * abs(old.mean())) + 1e-9:
        return ""
    return ("better" if change > 0 else "worse") + "?" * (new.size == 1)


def holds(figure, sign, old=None):
    """Whether the target is met; None where there is nothing to judge by."""
    if figure.error or not np.isfinite(figure.scores.mean()):
        return False
    if figure.bound is not None:
        return bool(sign * (figure.scores.mean() - figure.bound) >= -1e-9)
    if old is None or old.error:
        return None
    return {"worse": False, "worse?": None}.get(mark(figure.scores, old.scores, sign), True)


def number(value, sign=""):
    return f"{value:{sign},.0f}" if abs(value) >= 100 else f"{value:{sign}.2f}"


def figure_text(figure):
    if figure.error:
        return "failed"
    if figure.scores.dtype == bool:
        return f"{figure.scores.sum()} of {figure.scores.size}"
    return number(figure.scores.mean())


def target_text(figure, sign):
    if figure.bound is None:
        return "no worse"
    bound = f"{100 * figure.bound:g} %" if figure.scores.dtype == bool else number(figure.bound)
    return f"{'>=' if sign > 0 else '<='} {bound}"


def change_text(new, old, sign):
    if new.error or old.error:
        return ""
    change = new.scores.mean() - old.scores.mean()
    return f"{number(change, '+')} {mark(new.scores, old.scores, sign)}".strip() if change else "="


def verdict_text(verdict):
    return {True: "yes", False: "NO", None: ""}[verdict]
