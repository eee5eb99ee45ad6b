"""The event engine's workers and lines, moved by real events. Workers and types are positions."""

from typing import Any

import numpy as np

from fairlib.live.names import stored_numbers, stored_position
from fairlib.simulation.events import bookkeeping, line_rule, own_rules, priced_rules, rules, setup
from fairlib.simulation.events.compiling import entry
from fairlib.simulation.events.state import BY_TABLE, NOTHING, Floor
from fairlib.simulation.lines import AnyLine, Line
from fairlib.team import Team

# The simulator's own steps, so that both decide alike.
_best_pair, _last_resort = entry(line_rule.best_pair), entry(line_rule.last_resort)
_best_start, _charge = entry(priced_rules.best_start), entry(priced_rules.charge)
_come, _go = entry(bookkeeping.come), entry(bookkeeping.go)
_learn, _mark_idle = entry(line_rule.learn), entry(bookkeeping.mark_idle)
# What a rule has learnt. The stored format has these names. The rest follows from the tasks.
STORED = {
    "run": ["since_review"],
    "types": ["weight", "credit", "recent_wait", "recent_tasks"],
    "workers": [
        "recent_work",
        "recent_origin",
        "free_at",
        "started",
        "attended",
        "came",
        "leaves",
        "price",
        "priced_at",
        "task_type",
    ],
}
ENDLESS = ("leaves",)  # may be infinite, which is stored as None


class LiveFloor:
    """A rule and its state. Times are in seconds since the dispatcher began."""

    def __init__(self, team: Team, policy: AnyLine) -> None:
        self.skills, self.rule = setup.skills_of(team), rules.line_rule_of(team, policy)
        self.pricing = rules.pricing_of(team, policy)
        self.own = own_rules.own_score(policy, False) if isinstance(policy, Line) else None
        self.arrays = setup.empty_floor(
            self.skills, self.rule, self.pricing, np.ones(len(team.workers), bool)
        )
        self._compile()

    def copy(self) -> Floor:
        """Return the state, to put back as `arrays`."""
        return Floor._make(array.copy() for array in self.arrays)

    def show_line(self, j: int, length: int, oldest: float) -> None:
        """Tell the rule of a line's length and first arrival."""
        queue = self.arrays.queues[j]
        queue["length"], queue["oldest"] = length, oldest

    def next_match(self, now: float) -> tuple[int, int] | None:
        """Return the type and the worker of the next start, if there is one."""
        if self.rule.kind == BY_TABLE:
            pair = _best_start(self.pricing, self.skills, self.arrays, now)
        elif self.own is None:
            pair = _best_pair(self.rule, self.skills, self.arrays, now)
        else:
            pair = own_rules.best_match(self.own.call, self.skills.mean, self.arrays, now)
            if pair == own_rules.NOT_A_NUMBER:
                raise own_rules.not_a_number(self.own.name)
        if pair == NOTHING:
            pair = _last_resort(self.skills, self.arrays)
        return None if pair == NOTHING else divmod(pair, len(self.arrays.workers))

    def start(self, i: int, j: int, wait: float, now: float) -> None:
        """Let a worker start a task."""
        worker = self.arrays.workers[i]
        worker["started"], worker["duration"], worker["occupied"] = now, np.inf, True
        worker["task_type"], mean = j, self.skills.mean[j, i]
        _mark_idle(self.arrays, i, False)
        _learn(self.rule, self.arrays, j, wait, mean, now)
        if self.rule.kind == BY_TABLE:
            _charge(self.pricing.feedback, self.arrays, i, j, mean, wait, now)

    def finish(self, i: int, now: float) -> None:
        """End a worker's task."""
        worker = self.arrays.workers[i]
        worker["duration"] = now - worker["started"]
        worker["recent_work"] += worker["duration"]
        worker["occupied"], worker["free_at"] = False, now
        if not worker["on_duty"]:
            worker["leaves"] = now
        _mark_idle(self.arrays, i, bool(worker["on_duty"]))

    def lose(self, j: int, wait: float, now: float) -> None:
        """Count the wait of a task that gave up."""
        _learn(self.rule, self.arrays, j, wait, self.skills.typical[j], now)

    def set_duty(self, i: int, on_duty: bool, now: float) -> bool:
        """Let a worker come or go. Return whether that is a change."""
        worker = self.arrays.workers[i]
        if worker["on_duty"] == on_duty:
            return False
        (_come if on_duty else _go)(self.skills, self.arrays, i, now)
        _mark_idle(self.arrays, i, on_duty and not worker["occupied"])
        return True

    def state(self) -> dict[str, Any]:
        """Return what the rule has learnt, and who is on duty, with None for infinity."""
        state: dict[str, Any] = {"on_duty": self.arrays.workers["on_duty"].tolist()}
        for part, names in STORED.items():
            for name in names:
                values = getattr(self.arrays, part)[name].tolist()
                state[name] = [None if value == np.inf else value for value in values]
        return state

    def resume(self, state: dict[str, Any], busy: list[int]) -> None:
        """Take up a stored state, in which these workers have a task."""
        for i in busy:
            self.arrays.workers[i]["duration"], self.arrays.workers[i]["occupied"] = np.inf, True
            _mark_idle(self.arrays, i, False)
        for i, on_duty in zip(range(len(self.arrays.workers)), state["on_duty"], strict=True):
            self.set_duty(i, bool(on_duty), 0.0)
        for j in state["task_type"]:
            stored_position("type", j, len(self.arrays.types))
        for part, names in STORED.items():
            records = getattr(self.arrays, part)
            for name in names:
                is_endless = [name in ENDLESS and value is None for value in state[name]]
                numbers = stored_numbers(name, np.where(is_endless, 0, state[name]), len(records))
                records[name] = np.where(is_endless, np.inf, numbers)

    def _compile(self) -> None:
        """Take each step once on a spare floor, so that no real task waits for the compiler."""
        fresh = self.copy()
        self.next_match(0.0)
        self.start(0, 0, 0.0, 0.0)
        for on_duty in (False, True):
            self.set_duty(0, on_duty, 0.0)
        self.arrays = fresh
