"""The table policy, which looks up each state's relative value. `solve_dispatch` makes one."""

import base64
import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from fairlib.errors import InputError
from fairlib.policies.parts.choosing import Arrival, Rule, chooser
from fairlib.policies.parts.compiling import step
from fairlib.policies.parts.matching import BY_TABLE, plain_line
from fairlib.policies.parts.method import Method, Rules, check_made_for, in_lines, on_arrival
from fairlib.policies.parts.prices import UNPRICED, Pricing, charge, current_price, direct_cost
from fairlib.policies.parts.readings import backlog, on_duty, unfinished
from fairlib.policies.parts.state import NOTHING, Skills, State
from fairlib.policies.parts.stored import Fields
from fairlib.policies.priced import Priced
from fairlib.tables import Floats, Ints
from fairlib.team import Team


@dataclass(frozen=True, eq=False, repr=False)
class TablePolicy(Priced, label="Table policy"):
    """Look each state up in a table of what it costs later tasks. Made by `solve_dispatch`.

    Attributes
    ----------
    line : bool
        Whether tasks wait in shared lines, and may be held back.
    rooms : tuple of int
        The tasks that the table counts for each worker, and then for each line.
    values : ndarray
        The table, flat. A worker's position in it spells the speeds of their tasks.
    """

    line: bool
    rooms: tuple[int, ...]
    values: Any

    def _shapes(self) -> dict[str, tuple[int, ...]]:
        workers, types = self.team.means.shape
        fits = all(isinstance(room, int) and 0 <= room < 10**5 for room in self.rooms)
        if not fits or len(self.rooms) != workers + types * bool(self.line):
            raise InputError("rooms must be whole numbers, one for each worker and each line.")
        is_needed = np.append(self.team.qualified.any(axis=1), [True] * types)
        if any(needed and not room for needed, room in zip(is_needed, self.rooms, strict=False)):
            raise InputError("Each qualified worker and each line needs a room of at least 1.")
        return super()._shapes() | {"values": (math.prod(self.sizes),)}

    @property
    def sizes(self) -> list[int]:
        """The table's shape."""
        return sizes_of(speeds_of(self.team), self.rooms)

    def harm(
        self, task_type: int, queues: list[list[int]], present: Any = True, weight: Any = None
    ) -> Floats:
        """As in `PricedPolicy`. A full queue is read as if it had room for one more.

        The harm then grows in step with the queue, or a long queue would look no worse than a full
        one, and might never clear.
        """
        speeds, table = speeds_of(self.team), self.values.reshape(self.sizes)
        digits = speed_digits(self.team, speeds)
        present = np.broadcast_to(present, len(queues))

        def position(i: int, types: list[int]) -> int:
            return sum(digits[i, j] * len(speeds[i]) ** n for n, j in enumerate(types))

        state = [
            position(i, queue[:room]) if present[i] else size - 1
            for i, (queue, room, size) in enumerate(
                zip(queues, self.rooms, table.shape, strict=True)
            )
        ]
        harm = np.zeros(len(queues))
        for i in np.flatnonzero(self.team.qualified[:, task_type]).tolist():
            along, ahead = table[*state[:i], :, *state[i + 1 :]], queues[i][: self.rooms[i] - 1]
            harm[i] = along[position(i, [*ahead, task_type])] - along[position(i, ahead)]
            harm[i] *= max(1, (len(queues[i]) + 1) / self.rooms[i])
        return harm

    def _lay_out(self, team: Team, rules: Rules) -> Method:
        check_made_for(team, self)
        speeds = speeds_of(self.team)
        pricing = UNPRICED._replace(
            feedback=self.feedback,
            values=self.values,
            rooms=np.array(self.rooms),
            strides=strides_of(self.sizes),
            last=np.array(self.sizes) - 1,
            kinds=np.array([len(own) for own in speeds]),
            digits=speed_digits(self.team, speeds),
        )
        if self.line:
            return in_lines(team, plain_line(team, BY_TABLE))._replace(pricing=pricing)
        return on_arrival(team, least_table_cost)._replace(pricing=pricing, needs_events=True)

    @classmethod
    def _from_fields(cls, fields: Fields) -> Self:
        values = np.frombuffer(base64.b64decode(fields["values"]), "<f4")
        return super()._from_fields(fields | {"rooms": tuple(fields["rooms"]), "values": values})


@step
def _encode_queue(view: Any, i: Any, most: int) -> tuple[int, int]:
    """Return the position of a worker's first `most` tasks, and the place value of one more."""
    pricing, state, slots = view.pricing, view.state, view.slots
    worker, queue = state.workers[i], len(state.types) + i
    tasks = min(state.queues[queue].length + worker.occupied, most)
    if pricing.kinds[i] == 1:
        return tasks, 1
    position, place, j, slot = 0, 1, np.int64(worker.task_type), np.int64(queue)
    for _ in range(tasks):
        position, place = position + pricing.digits[i, j] * place, place * pricing.kinds[i]
        slot = np.int64(slots[slot].next)
        j = np.int64(slots[slot].task_type)
    return position, place


@chooser
def least_table_cost(rule: Rule, view: Any, task: Arrival) -> Any:
    """Choose by the task's direct cost plus the rise in relative value, and charge the worker."""
    pricing, state, j, now = view.pricing, view.state, task.task_type, task.now
    cell = 0
    for i in range(len(state.workers)):
        position = _encode_queue(view, i, pricing.rooms[i])[0]
        cell += pricing.strides[i] * (position if on_duty(view, i, now) else pricing.last[i])
    best, lowest, its_backlog = np.uint32(task.first), np.inf, 0.0
    for e in range(task.first, task.last):
        i = view.worker_of[e]
        if not on_duty(view, i, now):
            continue
        position = _encode_queue(view, i, pricing.rooms[i])[0]
        shorter, place = _encode_queue(view, i, pricing.rooms[i] - 1)
        before = cell + (shorter - position) * pricing.strides[i]
        after = before + pricing.digits[i, j] * place * pricing.strides[i]
        harm = np.float64(pricing.values[after] - pricing.values[before])
        harm *= max(1.0, (unfinished(view, i, now) + 1) / pricing.rooms[i])
        ahead = backlog(view, i, now)
        cost = direct_cost(view, i, j, ahead, now) + harm
        if cost < lowest:
            best, lowest, its_backlog = np.uint32(e), cost, ahead
    charge(pricing.feedback, state, view.worker_of[best], j, rule.estimate[best], its_backlog, now)
    return best


@step
def best_start(pricing: Pricing, skills: Skills, state: State, now: float) -> int:
    """Return a `TablePolicy`'s next match, as `matching.best_pair` does; or NOTHING.

    Past its room a line is read as full, and is held back no longer.
    """
    feedback, workers, cell = pricing.feedback, len(state.workers), 0
    for i in range(workers):
        worker = state.workers[i]
        doing = pricing.digits[i, worker.task_type] * worker.occupied
        cell += pricing.strides[i] * (doing if worker.on_duty else pricing.last[i])
    for j in range(len(state.types)):
        line = workers + j
        cell += pricing.strides[line] * min(state.queues[j].length, pricing.rooms[line])
    best, least = NOTHING, np.inf
    for j in range(len(state.types)):
        length, line = state.queues[j].length, workers + j
        if not length:
            continue
        # The table was made at the first weights; a start now spares about so much waiting.
        spared = (state.types[j].weight - feedback.weight[j]) * length * skills.typical[j]
        for i in range(workers):
            worker, mean = state.workers[i], skills.mean[j, i]
            if mean == np.inf or worker.occupied or not worker.on_duty:
                continue
            after = cell + pricing.digits[i, j] * pricing.strides[i] - pricing.strides[line]
            score = np.float64(pricing.values[after] - pricing.values[cell])
            score += mean * current_price(feedback, state, i, now)
            score -= spared * feedback.slope[i, j] / state.types[j].staff
            if score < least and (score < 0 or length >= pricing.rooms[line]):
                best, least = j * workers + i, score
    return best


def speeds_of(team: Team) -> tuple[Floats, ...]:
    """Return each worker's distinct mean seconds, rising."""
    return tuple(np.unique(means[~np.isnan(means)]) for means in team.means)


def speed_digits(team: Team, speeds: tuple[Floats, ...]) -> Ints:
    """Return workers × types: the place, from 1, of the longest of `speeds` not above the mean."""
    rows = zip(speeds, np.nan_to_num(team.means), strict=True)
    return np.array([np.searchsorted(own, means, side="right") for own, means in rows])


def sizes_of(speeds: tuple[Floats, ...], rooms: tuple[int, ...]) -> list[int]:
    """Count the queues that fit each room. Those of lines, after the workers', have one speed."""
    kinds = [*map(len, speeds), *[1] * (len(rooms) - len(speeds))]
    return [sum(k**n for n in range(room + 1)) for k, room in zip(kinds, rooms, strict=True)]


def strides_of(sizes: list[int]) -> Ints:
    """Return how far one step along each axis goes in a flat table."""
    return np.cumprod([1, *sizes[:0:-1]])[::-1].copy()
