"""Where a larger table would raise the bound most, judged by a walk through the present one."""

import math
from collections.abc import Iterator

import numpy as np

from fairlib.bounds.model import Model
from fairlib.bounds.steps import Moves, Walked
from fairlib.tables import Floats

GROWTH = 1.7  # a round's factor on the states
NEGLIGIBLE = 2e-5  # a share of the tasks
LEFT_AFTER_A_LEVEL = 3  # one more level divides an axis's overflow by about this
# What a phase that is known too early costs the bound, beside a task that overflows.
# Measured on the paper's team.
EARLY_PHASE = 1.5


def grown(model: Model, moves: Moves, walked: Walked, most_states: float) -> Model:
    """Take the steps that mend most for the states that they add. Return `model` if none fits."""
    rates = model.team.rates
    overflow = walked.overflow / rates.sum()
    given = np.zeros((len(model.levels), len(rates)))  # the share of all tasks, by axis and type
    shares = walked.taken * (moves.work > 0) * rates[moves.task_type] / rates.sum()
    np.add.at(given, (moves.axis, moves.task_type), shares)
    larger = model
    while larger.states < GROWTH * model.states:
        worthwhile = [
            (gain / math.log(step.states / larger.states), step)
            for gain, step in _steps(larger, overflow, given)
            if gain > NEGLIGIBLE and step.fits(most_states)
        ]
        if not worthwhile:
            break
        _, best = max(worthwhile, key=lambda option: option[0])
        overflow[np.not_equal(best.levels, larger.levels)] /= LEFT_AFTER_A_LEVEL
        larger = best
    return larger


def _steps(model: Model, overflow: Floats, given: Floats) -> Iterator[tuple[float, Model]]:
    """Yield each way to grow, with what it would mend: a higher level, or one more speed."""
    for axis in np.flatnonzero(overflow).tolist():
        yield overflow[axis], model.deeper(axis)
    if not model.in_phases:
        return
    for axis, means in enumerate(model.means):
        for mean in np.setdiff1d(means[np.isfinite(means)], model.speeds[axis]):
            finer = model.with_speed(axis, mean)
            spared = _later_phases(model, axis) - _later_phases(finer, axis)
            yield EARLY_PHASE * given[axis] @ spared, finer


def _later_phases(model: Model, axis: int) -> Floats:
    """Return by type the mean number of phases after the first, of a task that starts at once."""
    speeds = model.speeds[axis]
    means = np.nan_to_num(model.means[axis], nan=speeds[0])
    first = speeds[np.searchsorted(speeds, means, side="right") - 1]
    return (means - first) / speeds[0]
