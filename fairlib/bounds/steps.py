"""The compiled steps on a relative value function: its drift, its starts, and a random walk.

A state is a position on each axis, and the table lists the states in C order. The last axes
together make a *block*, which is short enough to stay in the cache and is swept as a vector.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fairlib.compiling import compiled
from fairlib.tables import Floats, Ints

SCATTERED = 2**62  # in place of a shift that differs from state to state


class Moves(NamedTuple):
    """What can happen. Of an event's moves a policy takes one, and a move changes one axis.

    Columns are the positions on that axis. Costs and quantities are per second.
    """

    first: Ints  # event e has the moves first[e] to first[e + 1]
    rate: Floats  # by event: no move of it is quicker
    total_rate: float  # no state is left more quickly
    axis: Ints
    first_jump: Ints  # move m has the jumps first_jump[m] to first_jump[m + 1]
    task_type: Ints  # whose wait it counts
    wait: Floats  # moves × columns; infinite where the move is impossible
    work: Floats  # by move: seconds given to the axis's worker
    excess: Floats  # moves × columns: what passes the truncation level, less what comes back
    step: Ints  # jumps × columns: the change of position
    jump_rate: Floats  # jumps × columns


class Starts(NamedTuple):
    """The ways in which an idle worker can start a task from a line."""

    pool: Ints  # an axis
    line: Ints  # another
    step: Ints  # starts × the pool's positions: its change of position; 0 if nobody is idle
    work: Floats


class Blocks(NamedTuple):
    """The moves as a sweep reads them: for an axis in the block, columns are its states."""

    sizes: Ints
    strides: Ints
    outer: int  # the number of axes before the block
    length: int
    cost: Any  # moves × columns, in the precision of the sweep
    jump_rate: Any
    offset: Any  # jumps × columns: from a state to its target, in the table
    shift: Ints  # by jump: that offset if it is the same throughout the block, or SCATTERED


# The loops below are over views that begin at the right state, which LLVM turns into vector code.
# They use np.minimum, since `min` in place becomes a masked store, which is several times slower.
_in_sweep = partial(compiled, _nrt=False, forceinline=True)  # counts no references to views


@_in_sweep
def _add_jump(blocks: Blocks, values: Any, jump: int, x: int, begin: int, worth: Any) -> None:
    """Add a jump's change of value. `x` is the block's position, or −1 on an axis inside it."""
    here, shift = values[begin:], blocks.shift[jump]
    if x >= 0:
        rate, there = blocks.jump_rate[jump, x], values[begin + blocks.offset[jump, x] :]
        for k in range(len(worth) if rate else 0):
            worth[k] += rate * (there[k] - here[k])
    elif shift != SCATTERED and 0 <= begin + shift <= len(values) - len(worth):
        rates, there = blocks.jump_rate[jump], values[begin + shift :]
        for k in range(len(worth)):
            worth[k] += rates[k] * (there[k] - here[k])
    else:
        rates, offsets = blocks.jump_rate[jump], blocks.offset[jump]
        for k in range(len(worth)):
            worth[k] += rates[k] * (here[np.uint32(k + offsets[k])] - here[k])


@_in_sweep
def _add_event(
    moves: Moves, blocks: Blocks, values: Any, event: int, begin: int, scratch: Any
) -> None:
    """Add the worth of an event's best move to the drift of each state in a block."""
    drift, best, trial, tried = scratch[0], scratch[1], scratch[2], 0
    for m in range(moves.first[event], moves.first[event + 1]):
        axis, x, costs = moves.axis[m], -1, blocks.cost[m]
        worth = trial if tried else best
        if axis < blocks.outer:
            x = begin // blocks.strides[axis] % blocks.sizes[axis]
            cost = costs[x]
            if cost == np.inf:
                continue
            for k in range(len(worth)):
                worth[k] = cost
        else:
            for k in range(len(worth)):
                worth[k] = costs[k]
        for jump in range(moves.first_jump[m], moves.first_jump[m + 1]):
            _add_jump(blocks, values, jump, x, begin, worth)
        for k in range(len(best) if tried else 0):
            best[k] = np.minimum(best[k], trial[k])
        tried += 1
    for k in range(len(drift)):
        drift[k] += best[k]


@compiled
def bellman_sweep(
    moves: Moves, blocks: Blocks, values: Any, new: Any, pace: Any, lo: int, hi: int
) -> float:
    """Take one step of value iteration on the blocks lo to hi, and return the least drift.

    A state's drift is its cost plus the change of its value, per second, under the best moves.
    `new` holds the values before `values`. `pace` is (seconds a step, mean drift, momentum).
    """
    length, seconds, mean_drift, momentum = blocks.length, pace[0], pace[1], pace[2]
    scratch, least = np.zeros((3, length), values.dtype), np.full(length, np.inf, values.dtype)
    for begin in range(lo * length, hi * length, length):
        for event in range(len(moves.rate)):
            _add_event(moves, blocks, values, event, begin, scratch)
        here, out, drift = values[begin:], new[begin:], scratch[0]
        for k in range(length):
            out[k] = here[k] + seconds * (drift[k] - mean_drift) + momentum * (here[k] - out[k])
        for k in range(length):
            least[k], drift[k] = np.minimum(least[k], drift[k]), 0
    return least.min()


@compiled
def close(starts: Starts, blocks: Blocks, values: Any, cost: Any, entry: Any, some: Ints) -> None:
    """Lower each value of some blocks to what a start would bring. Busier blocks must come first.

    `entry` is axes × 2 × the block: the further cost of taking a task out of that line, and of
    taking one from beyond its truncation level; infinite where that is impossible.
    """
    length = blocks.length
    for begin in some * length:
        here = values[begin : begin + length]
        for s in range(len(cost)):
            pool, line = starts.pool[s], starts.line[s]
            step = starts.step[s, begin // blocks.strides[pool] % blocks.sizes[pool]]
            if not step:
                continue
            busy = begin + step * blocks.strides[pool]
            shorter, as_long = values[busy - blocks.strides[line] :], values[busy:]
            within, beyond, own = entry[line, 0], entry[line, 1], cost[s]
            for k in range(length):
                here[k] = np.minimum(
                    here[k], own + min(within[k] + shorter[k], beyond[k] + as_long[k])
                )


class Multipliers(NamedTuple):
    """The Lagrange multipliers. Those by axis correct themselves during a walk."""

    wait: Floats  # α by type, summing to 1
    work: Floats  # β by axis, for each of its workers; 0 for a line
    excess: Floats  # by axis


class Walked(NamedTuple):
    """Means over a walk."""

    wait: Floats  # by type
    overflow: Floats  # by axis: what passed its truncation level, either way, in a second
    taken: Floats  # by move: the share of its event's occasions
    on_work: Floats
    on_excess: Floats


@compiled
def walk(
    moves: Moves,
    starts: Starts,
    sizes: Ints,
    strides: Ints,
    values: Any,
    multipliers: Multipliers,
    gains: Floats,
    allowed: Floats,
    steps: int,
    random: np.random.Generator,
) -> Walked:
    """Follow the table's best moves from the empty state.

    `gains` is (work, excess) × axes, and `allowed` is by axis the cap times its workers.
    """
    axes, ends = len(sizes), np.cumsum(moves.rate)
    on_work, on_excess = multipliers.work.copy(), multipliers.excess.copy()
    waits, taken = np.zeros(len(multipliers.wait)), np.zeros(len(moves.axis))
    total = Walked(waits, np.zeros(axes), taken, np.zeros(axes), np.zeros(axes))
    position, state, relief = np.zeros(axes, np.int64), 0, gains[0] * allowed / ends[-1]
    for _ in range(steps):
        draw, event = random.random() * ends[-1], 0
        for end in ends[:-1]:
            event += end <= draw
        chosen, least = 0, np.inf
        for m in range(moves.first[event], moves.first[event + 1]):
            a = moves.axis[m]
            x = position[a]
            cost = multipliers.wait[moves.task_type[m]] * moves.wait[m, x]
            cost += on_work[a] * moves.work[m] + on_excess[a] * moves.excess[m, x]
            for jump in range(moves.first_jump[m], moves.first_jump[m + 1]):
                target = state + moves.step[jump, x] * strides[a]
                cost += moves.jump_rate[jump, x] * (values[target] - values[state])
            if cost < least:
                chosen, least = m, cost
        a, seconds = moves.axis[chosen], 1 / moves.rate[event]  # for which this event stands
        x, left = position[a], ends[event] - draw
        total.wait[moves.task_type[chosen]] += moves.wait[chosen, x] * seconds
        total.taken[chosen] += seconds
        total.overflow[a] += abs(moves.excess[chosen, x]) * seconds
        on_work[a] += gains[0, a] * moves.work[chosen] * seconds
        on_excess[a] += gains[1, a] * moves.excess[chosen, x] * seconds
        for jump in range(moves.first_jump[chosen], moves.first_jump[chosen + 1]):
            if 0 < left <= moves.jump_rate[jump, x]:
                position[a] += moves.step[jump, x]
                state += moves.step[jump, x] * strides[a]
            left -= moves.jump_rate[jump, x]
        while len(starts.work):
            chosen, least, from_within = -1, np.inf, True
            for s in range(len(starts.work)):
                pool, line = starts.pool[s], starts.line[s]
                step = starts.step[s, position[pool]]
                if not step or not position[line]:
                    continue
                busy = state + step * strides[pool]
                within, beyond = values[busy - strides[line]], np.inf
                if position[line] == sizes[line] - 1:
                    beyond = values[busy] - multipliers.excess[line]
                # The table's own multipliers say whether to start: holding only delays a charge.
                cost = multipliers.work[pool] * starts.work[s] + min(within, beyond)
                is_due = cost < values[state]
                cost += (on_work[pool] - multipliers.work[pool]) * starts.work[s]
                if is_due and cost < least:
                    chosen, least, from_within = s, cost, within <= beyond
            if chosen < 0:
                break
            pool, line = starts.pool[chosen], starts.line[chosen]
            step = starts.step[chosen, position[pool]]
            position[pool] += step
            position[line] -= from_within
            state += step * strides[pool] - from_within * strides[line]
            on_work[pool] += gains[0, pool] * starts.work[chosen]
            on_excess[line] -= gains[1, line] * (not from_within)
            total.overflow[line] += not from_within
        for a in range(axes):
            on_work[a] = max(0.0, on_work[a] - relief[a])
            total.on_work[a] += on_work[a]
            total.on_excess[a] += on_excess[a]
    elapsed = steps / ends[-1]
    return Walked(
        total.wait / elapsed,
        total.overflow / elapsed,
        total.taken / elapsed,
        total.on_work / steps,
        total.on_excess / steps,
    )
