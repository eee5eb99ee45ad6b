"""One worker's part of the lower bound on PT, compiled.

Given prices π on the types' waits and σ on covering them, a worker alone minimises
Σ (π_j cost_j w − σ_j) x_j over shares x and the wait w that they cause. For w in [lo, hi],
taking lo in the sum and hi in "the wait is at most w" leaves a continuous knapsack whose
value is a lower bound. Intervals are halved until that bound is tight. Each share is kept
within a range, which starts as [0, 1].

The knapsack, the multiplier on workload and the trimming hold for every objective, cap and scv,
since they use only the prices. The one step that uses the objective itself is marked in `_fill`.

All functions stay in this file: Numba's cache does not notice changes in another.
"""

from typing import Any, NamedTuple

import numpy as np

from fairlib.compiling import compiled
from fairlib.solvers.edges import TINY
from fairlib.tables import Floats, Ints

# Columns of the scratch table, which has one row for each edge of the worker being priced.
LOAD, RESIDUAL, LEAST_COST, LEAST, MOST, RATE, REWARD, SIZE, GAIN, SHARE, OVER, UNDER = range(12)
SCRATCH_COLUMNS = 12
LOW_END, HIGH_END = 0, 1
# Below this, times the cutoff, an interval is not split. Its bound still counts, under any options.
NEGLIGIBLE = 1e-9
DEEPEST = 256
# The least shares may overfill the knapsack by this much, so that rounding rules nothing out.
OVERFILL = 1e-12


class Workers(NamedTuple):
    """What stays fixed while prices change. Worker i owns edges first[i] to first[i + 1]."""

    first: Ints
    load: Floats
    residual: Floats
    cost: Floats  # in units of the cutoff: only routings below 1 are of interest
    least_cost: Floats  # `Edges.least_cost`, in those units
    share_ranges: Floats  # edges × (least, most)
    cap: float
    resolution: float  # hi / lo at which an interval is no longer split


@compiled
def _fill(items: Floats, count: int, lo: float, hi: float, toll: float) -> float:
    """Solve the knapsack, charging `toll` for each unit of workload. Infinite if nothing fits."""
    room, value = 1.0, 0.0
    for k in range(count):
        items[k, SIZE] = items[k, RESIDUAL] / hi + items[k, LOAD]
        profit = items[k, REWARD] - items[k, RATE] * lo - toll * items[k, LOAD]
        items[k, GAIN], items[k, SHARE] = profit / items[k, SIZE], items[k, LEAST]
        room -= items[k, SIZE] * items[k, LEAST]
        value -= profit * items[k, LEAST]
    if room < -OVERFILL:
        return np.inf
    while room > 0:
        best, gain = -1, 0.0
        for k in range(count):
            if items[k, GAIN] > gain:
                best, gain = k, items[k, GAIN]
        if best < 0:
            break
        # A larger share would by itself push the objective past the cutoff. With `worst_share`
        # one type may wait longer than the objective, so this needs the least cost, not the cost.
        size = items[best, SIZE]
        largest = min(size * items[best, MOST], size / max(1.0, items[best, LEAST_COST] * lo))
        taken = min(room, max(largest - size * items[best, LEAST], 0.0))
        items[best, SHARE] += taken / size
        items[best, GAIN] = 0.0
        room -= taken
        value -= gain * taken
    return value


@compiled
def _dot(items: Floats, count: int, left: Any, right: Any) -> float:
    total = 0.0
    for k in range(count):
        total += items[k, left] * items[k, right]
    return total


@compiled
def _bound(items: Floats, count: int, lo: float, hi: float, cap: float) -> float:
    """Bound the price over waits in [lo, hi], and leave feasible shares in SHARE."""
    load, share = np.int64(LOAD), np.int64(SHARE)  # as literals, each would compile _dot anew
    bound = _fill(items, count, lo, hi, 0.0)
    over = _dot(items, count, load, share)
    if over <= cap or bound == np.inf:
        return bound
    over_cost, under, under_cost = bound, 0.0, 0.0
    for k in range(count):
        items[k, OVER], items[k, UNDER] = items[k, SHARE], items[k, LEAST]
        under += items[k, LOAD] * items[k, LEAST]
        under_cost += (items[k, RATE] * lo - items[k, REWARD]) * items[k, LEAST]
    if under > cap:
        return np.inf
    # Any toll on workload gives a bound. The best makes a solution over the cap and one under
    # it cost the same, and a blend of the two then meets the cap exactly.
    for _ in range(20):
        toll = max(0.0, (under_cost - over_cost) / (over - under))
        value = _fill(items, count, lo, hi, toll)
        bound = max(bound, value - toll * cap)
        if value >= under_cost + toll * under + 1e-12 * over_cost:
            break
        workload = _dot(items, count, load, share)
        if workload > cap:
            over, over_cost, side = workload, value - toll * workload, OVER
        else:
            under, under_cost, side = workload, value - toll * workload, UNDER
        for k in range(count):
            items[k, side] = items[k, SHARE]
    blend = (cap - under) / (over - under)
    for k in range(count):
        items[k, SHARE] = blend * items[k, OVER] + (1 - blend) * items[k, UNDER]
    return bound


@compiled
def _gather(workers: Workers, i: int, rate: Floats, reward: Floats, items: Floats) -> float:
    """Copy worker i's edges to the scratch table and return their negligible wait."""
    steepest = 0.0
    for k in range(workers.first[i + 1] - workers.first[i]):
        e = workers.first[i] + k
        items[k, LOAD], items[k, RESIDUAL] = workers.load[e], workers.residual[e]
        items[k, RATE], items[k, REWARD] = rate[e], reward[e]
        items[k, LEAST_COST] = workers.least_cost[e]
        items[k, LEAST], items[k, MOST] = workers.share_ranges[e, 0], workers.share_ranges[e, 1]
        steepest = max(steepest, workers.cost[e])
    return NEGLIGIBLE / steepest


@compiled
def _middle(lo: float, hi: float) -> float:
    return np.sqrt(lo * hi) if lo > 0 else hi / 16


@compiled
def price(
    workers: Workers,
    ranges: Floats,
    rate: Floats,
    reward: Floats,
    items: Floats,
    bounds: Floats,
    shares: Floats,
) -> None:
    """Write each worker's lower bound and best shares, for waits within `ranges`.

    The bound is infinite for a worker whose least shares do not fit.
    """
    stack = np.empty((DEEPEST, 2))
    load, residual = np.int64(LOAD), np.int64(RESIDUAL)
    least, share = np.int64(LEAST), np.int64(SHARE)
    for i in range(len(ranges)):
        first, count = workers.first[i], workers.first[i + 1] - workers.first[i]
        negligible = _gather(workers, i, rate, reward, items)
        # A worker who may stay idle can always have a price of 0.
        may_idle = _dot(items, count, load, least) == 0
        best = bounds[i] = 0.0 if may_idle else np.inf
        stack[0, 0], stack[0, 1], depth = ranges[i, 0], ranges[i, 1], 1
        while depth:
            depth -= 1
            lo, hi = stack[depth, 0], stack[depth, 1]
            bound = _bound(items, count, lo, hi, workers.cap)
            if bound == np.inf:
                continue
            spare = max(1 - _dot(items, count, load, share), TINY)
            wait = max(ranges[i, 0], _dot(items, count, residual, share) / spare)
            value = 0.0
            for k in range(count):
                value += (items[k, RATE] * wait - items[k, REWARD]) * items[k, SHARE]
            if value < best:
                best = value
                for k in range(count):
                    shares[first + k] = items[k, SHARE]
            if bound >= best or hi <= max(lo * workers.resolution, negligible):
                bounds[i] = min(bounds[i], bound)
            else:
                middle = _middle(lo, hi)
                stack[depth, 0], stack[depth, 1] = middle, hi
                stack[depth + 1, 0], stack[depth + 1, 1] = lo, middle
                depth += 2


@compiled
def tighten(
    workers: Workers, ranges: Floats, rate: Floats, reward: Floats, items: Floats, limits: Floats
) -> None:
    """Trim from both ends of each range the waits whose price is proved to reach `limits`."""
    stack = np.empty((DEEPEST, 2))
    for i in range(len(ranges)):
        count = workers.first[i + 1] - workers.first[i]
        negligible = _gather(workers, i, rate, reward, items)
        for end in (LOW_END, HIGH_END):
            stack[0, 0], stack[0, 1], depth = ranges[i, 0], ranges[i, 1], 1
            while depth:
                depth -= 1
                lo, hi = stack[depth, 0], stack[depth, 1]
                if _bound(items, count, lo, hi, workers.cap) >= limits[i]:
                    continue
                if hi <= max(lo * workers.resolution, negligible):
                    ranges[i, end] = stack[depth, end]
                    break
                # The half nearer this end goes on top.
                lower, upper = (depth + 1, depth) if end == LOW_END else (depth, depth + 1)
                middle = _middle(lo, hi)
                stack[lower, 0], stack[lower, 1] = lo, middle
                stack[upper, 0], stack[upper, 1] = middle, hi
                depth += 2
