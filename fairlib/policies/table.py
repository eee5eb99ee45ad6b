"""The table policy, which looks up each state's relative value. `solve_dispatch` makes one.

The table has an axis for each pool of equal workers and, with shared lines, one for each type.
A worker's *position* spells the speeds of their tasks as digits, the running one lowest. A pool's
position numbers the ways to spread its members over theirs.
"""

import base64
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from fairlib.errors import InputError
from fairlib.policies.fair_line import FairLine
from fairlib.policies.parts.choosing import Arrival, Rule, chooser
from fairlib.policies.parts.compiling import step
from fairlib.policies.parts.matching import BY_TABLE, LineRule, best_pair
from fairlib.policies.parts.method import Method, Rules, check_made_for, in_lines, on_arrival
from fairlib.policies.parts.prices import (
    UNPRICED,
    Feedback,
    Pricing,
    charge,
    current_price,
    direct_cost,
)
from fairlib.policies.parts.readings import backlog, on_duty, unfinished
from fairlib.policies.parts.state import NOTHING, Skills, State
from fairlib.policies.parts.stored import Fields
from fairlib.policies.priced import Priced
from fairlib.tables import Floats, Ints, frozen
from fairlib.team import Team

MOST_POSITIONS = 2**16  # of one worker, whose record holds it in two bytes
# Of a line's level: no task is held beyond it. Near its edge a table may let a line overflow on
# purpose, which a real line would never recover from.
HOLDING_SHARE = 2 / 3


@dataclass(frozen=True, eq=False, repr=False)
class TablePolicy(Priced, label="Table policy"):
    """Look each state up in a table of what it costs later tasks. Made by `solve_dispatch`.

    Attributes
    ----------
    line : bool
        Whether tasks wait in shared lines, and may be held back. While a line is longer than the
        table counts, nothing is held, and tasks are matched as the fair line matches them.
    rooms : tuple of int
        The truncation levels: the tasks counted for a worker of each pool, and then for each line.
    values : ndarray
        The table, flat.
    pools : tuple of int or None
        Each worker's pool, from 0. None gives each worker their own. A pool has one price, and
        gives a task to the member who has been idle longest.
    """

    line: bool
    rooms: tuple[int, ...]
    values: Any
    pools: tuple[int, ...] | None = field(default=None, kw_only=True)

    def _shapes(self) -> dict[str, tuple[int, ...]]:
        self._check_pools()
        leaders, lines = self._leaders, len(self.team.types) * bool(self.line)
        fits = all(isinstance(room, int) and 0 <= room < 10**5 for room in self.rooms)
        if not fits or len(self.rooms) != len(leaders) + lines:
            raise InputError("rooms must be whole numbers, one for each worker and each line.")
        is_needed = np.append(self.team.qualified[leaders].any(axis=1), [True] * lines)
        if any(needed and not room for needed, room in zip(is_needed, self.rooms, strict=True)):
            raise InputError("Each qualified worker and each line needs a room of at least 1.")
        shapes = super()._shapes() | {"values": (math.prod(self.sizes),)}
        if max(self._positions) > MOST_POSITIONS:
            raise InputError(f"rooms may give a worker at most {MOST_POSITIONS:,} queues.")
        return shapes

    def _check_pools(self) -> None:
        pools, means = self._axes, np.nan_to_num(self.team.means)
        is_numbered = pools.dtype.kind == "i" and set(pools.flat) == set(range(len(self._leaders)))
        is_numbered &= pools.shape == (len(means),)
        if not is_numbered or (means != means[self._leaders[pools]]).any():
            raise InputError("pools must number each worker's pool from 0, and join equal workers.")

    @property
    def _axes(self) -> Ints:
        """By worker: their pool."""
        return np.arange(len(self.team.workers)) if self.pools is None else np.array(self.pools)

    @property
    def _leaders(self) -> Ints:
        """By pool: its first member."""
        return np.unique(self._axes, return_index=True)[1]

    @property
    def _speed_counts(self) -> list[int]:
        """By pool: its distinct speeds."""
        speeds = speeds_of(self.team)
        return [len(speeds[i]) for i in self._leaders]

    @property
    def _positions(self) -> list[int]:
        """By pool: the queues that a member can have."""
        pools = zip(self._speed_counts, self.rooms, strict=False)
        return [sum(kinds**tasks for tasks in range(room + 1)) for kinds, room in pools]

    @property
    def sizes(self) -> list[int]:
        """The table's shape."""
        pools = zip(np.bincount(self._axes).tolist(), self._positions, strict=True)
        sizes = [math.comb(members + positions - 1, members) for members, positions in pools]
        return sizes + [room + 1 for room in self.rooms[len(sizes) :]]

    @property
    def feedback(self) -> Feedback:
        """As in `PricedPolicy`. In a pool of n a price, and so its step, is n times smaller."""
        feedback = super().feedback
        return feedback._replace(gain=frozen(feedback.gain / np.bincount(self._axes)[self._axes]))

    def harm(
        self, task_type: int, queues: list[list[int]], present: Any = True, weight: Any = None
    ) -> Floats:
        """As in `PricedPolicy`. A full queue is read as if it had room for one more.

        The harm is then at least 0, and grows in step with the queue. Otherwise a long queue would
        look no worse than a full one, and might never clear.
        """
        axes, digits, kinds = self._axes, speed_digits(self.team), self._speed_counts
        rooms, table = np.array(self.rooms)[axes], self.values.reshape(self.sizes)

        def position(i: int, types: list[int]) -> int:
            return sum(digits[i, j] * kinds[axes[i]] ** n for n, j in enumerate(types))

        counted = [position(i, queue[: rooms[i]]) for i, queue in enumerate(queues)]
        state = np.where(present, counted, np.array(self._positions)[axes] - 1)

        def value_with(i: int, types: list[int]) -> float:
            changed = state.copy()
            changed[i] = position(i, types)
            return table[*(pool_position(changed[axes == axis]) for axis in range(len(kinds)))]

        harm = np.zeros(len(queues))
        for i in np.flatnonzero(self.team.qualified[:, task_type]).tolist():
            ahead = queues[i][: rooms[i] - 1]
            harm[i] = value_with(i, [*ahead, task_type]) - value_with(i, ahead)
            if len(queues[i]) >= rooms[i]:
                harm[i] = max(harm[i], 0) * ((len(queues[i]) + 1) / rooms[i])
        return harm

    def _lay_out(self, team: Team, rules: Rules) -> Method:
        check_made_for(team, self)
        pricing = UNPRICED._replace(
            feedback=self.feedback,
            values=self.values,
            rooms=np.array(self.rooms),
            strides=strides_of(self.sizes),
            last=np.array(self._positions) - 1,
            kinds=np.array(self._speed_counts),
            first_member=np.append(0, np.bincount(self._axes).cumsum()),
            members=np.argsort(self._axes, kind="stable"),
            axis=self._axes,
            digits=speed_digits(self.team),
        )
        if not self.line:
            return on_arrival(team, least_table_cost)._replace(pricing=pricing, needs_events=True)
        # The fair line stands in beyond the table, with the table's weights in place of its own.
        fair = FairLine(self.objective)._lay_out(team, rules).line
        pull = fair.pull * self._objective.factors
        line = fair._replace(kind=BY_TABLE, pull=pull, adapts=False, holds=True)
        return in_lines(team, line)._replace(pricing=pricing)

    def _fields(self) -> Fields:
        pooled = {} if self.pools is None else {"version": 2, "pools": self._axes.tolist()}
        return super()._fields() | pooled

    @classmethod
    def _from_fields(cls, fields: Fields) -> Self:
        values = np.frombuffer(base64.b64decode(fields["values"]), "<f4")
        tuples = {name: tuple(fields[name]) for name in ("rooms", "pools") if name in fields}
        return super()._from_fields(fields | tuples | {"values": values})


@step
def _encode_queue(view: Any, i: Any, most: int) -> tuple[int, int]:
    """Return the position of a worker's first `most` tasks, and the place value of one more."""
    pricing, state, slots = view.pricing, view.state, view.slots
    worker, queue, kinds = state.workers[i], len(state.types) + i, pricing.kinds[pricing.axis[i]]
    tasks = min(state.queues[queue].length + worker.occupied, most)
    if kinds == 1:
        return tasks, 1
    position, place, j, slot = 0, 1, np.int64(worker.task_type), np.int64(queue)
    for _ in range(tasks):
        position, place = position + pricing.digits[i, j] * place, place * kinds
        slot = np.int64(slots[slot].next)
        j = np.int64(slots[slot].task_type)
    return position, place


@step
def _ways(position: int, members: int) -> int:
    """Return the binomial coefficient of position + members over members."""
    ways = 1
    for factor in range(1, min(position, members) + 1):
        ways = ways * (max(position, members) + factor) // factor
    return ways


@step
def _pool_position(pricing: Pricing, state: State, axis: Any) -> int:
    """Return `pool_position` of an axis's members, without sorting them."""
    first, last = pricing.first_member[axis], pricing.first_member[axis + 1]
    if last - first == 1:
        return np.int64(state.workers[pricing.members[first]].position)  # type: ignore[return-value]
    total, below, position = 0, 0, 0
    while below < last - first:
        here, higher = 0, MOST_POSITIONS
        for member in range(first, last):
            own: Any = np.int64(state.workers[pricing.members[member]].position)
            here += own == position
            higher = min(higher, own if own > position else MOST_POSITIONS)
        total += _ways(position, below + here) - _ways(position, below)
        below, position = below + here, higher
    return total


@step
def _cell(pricing: Pricing, state: State) -> int:
    """Return the place in the table of the workers' positions, with empty lines."""
    cell = 0
    for axis in range(len(pricing.kinds)):
        cell += pricing.strides[axis] * _pool_position(pricing, state, axis)
    return cell


@step
def _cell_with(pricing: Pricing, state: State, cell: int, i: Any, position: int) -> int:
    """Return what `cell` would be with worker i at another position."""
    worker, axis = state.workers[i], pricing.axis[i]
    true_position, before = worker.position, _pool_position(pricing, state, axis)
    worker.position = position
    after = _pool_position(pricing, state, axis)
    worker.position = true_position
    return cell + (after - before) * pricing.strides[axis]


@step
def _turn(state: State, i: Any) -> tuple[int, float]:
    """Return a worker's waiting tasks, and since when they have been idle or at their task."""
    worker = state.workers[i]
    since = worker.started if worker.occupied else worker.free_at
    return state.queues[len(state.types) + i].length, since


@step
def _is_next(pricing: Pricing, state: State, i: Any) -> bool:
    """Return whether it is worker i's turn, among the members of their pool at their position."""
    axis, position = pricing.axis[i], state.workers[i].position
    for member in range(pricing.first_member[axis], pricing.first_member[axis + 1]):
        k = pricing.members[member]
        is_alike = state.workers[k].position == position and state.workers[k].on_duty
        if is_alike and _turn(state, k) < _turn(state, i):
            return False
    return True


@step
def _charge_pool(
    pricing: Pricing, state: State, i: Any, j: Any, mean: float, wait: float, now: float
) -> None:
    """As `charge`, with the work shared among those of worker i's pool who are on duty."""
    first, last = pricing.first_member[pricing.axis[i]], pricing.first_member[pricing.axis[i] + 1]
    present = 0
    for member in range(first, last):
        present += state.workers[pricing.members[member]].on_duty
    for member in range(first, last):
        k = pricing.members[member]
        if state.workers[k].on_duty:
            charge(pricing.feedback, state, k, j, mean / present, wait * (k == i), now)


@chooser
def least_table_cost(rule: Rule, view: Any, task: Arrival) -> Any:
    """Choose by the task's direct cost plus the rise in relative value, and charge the pool."""
    pricing, state, j, now = view.pricing, view.state, task.task_type, task.now
    for i in range(len(state.workers)):
        position = _encode_queue(view, i, pricing.rooms[pricing.axis[i]])[0]
        away = pricing.last[pricing.axis[i]]
        state.workers[i].position = position if on_duty(view, i, now) else away
    cell = _cell(pricing, state)
    best, lowest, its_backlog = np.uint32(task.first), np.inf, 0.0
    for e in range(task.first, task.last):
        i = view.worker_of[e]
        if not on_duty(view, i, now) or not _is_next(pricing, state, i):
            continue
        room = pricing.rooms[pricing.axis[i]]
        shorter, place = _encode_queue(view, i, room - 1)
        before = _cell_with(pricing, state, cell, i, shorter)
        after = _cell_with(pricing, state, cell, i, shorter + pricing.digits[i, j] * place)
        harm = np.float64(pricing.values[after] - pricing.values[before])
        if unfinished(view, i, now) >= room:
            harm = max(harm, 0.0) * ((unfinished(view, i, now) + 1) / room)
        ahead = backlog(view, i, now)
        cost = direct_cost(view, i, j, ahead, now) + harm
        if cost < lowest:
            best, lowest, its_backlog = np.uint32(e), cost, ahead
    _charge_pool(pricing, state, view.worker_of[best], j, rule.estimate[best], its_backlog, now)
    return best


@step
def best_start(
    stand_in: LineRule, pricing: Pricing, skills: Skills, state: State, now: float
) -> int:
    """Return a `TablePolicy`'s next match, as `matching.best_pair` does; or NOTHING."""
    feedback, workers, pools = pricing.feedback, len(state.workers), len(pricing.kinds)
    for i in range(workers):
        worker = state.workers[i]
        doing = pricing.digits[i, worker.task_type] * worker.occupied
        worker.position = doing if worker.on_duty else pricing.last[pricing.axis[i]]
    cell = _cell(pricing, state)
    for j in range(len(state.types)):
        # The choices at a table's edge need not clear a long line, so they are not used past it.
        if state.queues[j].length > pricing.rooms[pools + j]:
            return best_pair(stand_in, skills, state, now)
        cell += pricing.strides[pools + j] * state.queues[j].length
    best, least = NOTHING, np.inf
    for j in range(len(state.types)):
        length, line = state.queues[j].length, pools + j
        if not length:
            continue
        # The table was made at the first weights; a start now spares about so much waiting.
        spared = (state.types[j].weight - feedback.weight[j]) * length * skills.typical[j]
        unavoidable = _unavoidable_charge(feedback, skills, state, j, now)
        is_near_edge = length > HOLDING_SHARE * pricing.rooms[line]
        for i in range(workers):
            worker, mean = state.workers[i], skills.mean[j, i]
            is_free = mean < np.inf and worker.on_duty and not worker.occupied
            if not is_free or not _is_next(pricing, state, i):
                continue
            busier = _cell_with(pricing, state, cell, i, pricing.digits[i, j])
            cost = np.float64(pricing.values[busier - pricing.strides[line]] - pricing.values[cell])
            cost += mean * current_price(feedback, state, i, now)
            saving = spared * feedback.slope[i, j] / state.types[j].staff
            # A fallen weight lets other types go first, but is no reason to leave a worker idle.
            is_due = cost - max(saving, 0.0) < unavoidable or is_near_edge
            if is_due and cost - saving < least:
                best, least = j * workers + i, cost - saving
    return best


@step
def settle_start(pricing: Pricing, skills: Skills, state: State, pair: int, now: float) -> int:
    """Charge for a match, however it was found, and pass it to the member idle longest."""
    j, i = divmod(pair, len(state.workers))
    axis = pricing.axis[i]
    for member in range(pricing.first_member[axis], pricing.first_member[axis + 1]):
        k = pricing.members[member]
        is_free = state.workers[k].on_duty and not state.workers[k].occupied
        if is_free and state.workers[k].free_at < state.workers[i].free_at:
            i = k
    _charge_pool(pricing, state, i, j, skills.mean[j, i], now - state.queues[j].oldest, now)
    return j * len(state.workers) + i


@step
def _unavoidable_charge(
    feedback: Feedback, skills: Skills, state: State, j: Any, now: float
) -> float:
    """Return what risen prices add to a task whoever takes it. Holding would only delay that."""
    least = np.inf
    for i in range(len(state.workers)):
        if skills.mean[j, i] < np.inf and state.workers[i].on_duty:
            rise = max(current_price(feedback, state, i, now) - feedback.price[i], 0.0)
            least = min(least, skills.mean[j, i] * rise)
    return least


def pool_position(positions: Sequence[int] | Ints) -> int:
    """Return a pool's position from its members', by the combinatorial number system."""
    return sum(math.comb(own + k - 1, k) for k, own in enumerate(sorted(positions), 1))


def speeds_of(team: Team) -> tuple[Floats, ...]:
    """Return each worker's distinct mean seconds, rising."""
    return tuple(np.unique(means[~np.isnan(means)]) for means in team.means)


def speed_digits(team: Team) -> Ints:
    """Return workers × types: a mean's place among its worker's speeds, from 1; 0 if none."""
    rows = zip(speeds_of(team), np.nan_to_num(team.means), strict=True)
    return np.array([np.searchsorted(own, means, side="right") for own, means in rows])


def strides_of(sizes: list[int]) -> Ints:
    """Return how far one step along each axis goes in a flat table."""
    return np.cumprod([1, *sizes[:0:-1]])[::-1].copy()
