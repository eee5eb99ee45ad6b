"""The event engine, paused at each task that is to be assigned."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from fairlib.errors import InputError, check_choice
from fairlib.policies.own import Policy, Situation
from fairlib.simulation.conditions import USUAL_WARMUP, Conditions
from fairlib.simulation.events.job import EventRun
from fairlib.simulation.events.loop import view_of
from fairlib.simulation.results.outcome import GAVE_UP, SERVED
from fairlib.simulation.results.result import Result
from fairlib.simulation.simulate import cases_of, check_records, result_of
from fairlib.tables import Floats, Mask
from fairlib.team import Team

try:
    import gymnasium
except ImportError:
    raise ImportError(
        "fairlib.gym needs Gymnasium. Install fairlib with its extra: '.[gym]'."
    ) from None


class Step(NamedTuple):
    """What a reward function is shown: the choice, and what happened until the next one.

    Attributes
    ----------
    situation : Situation
    worker : int
        The position of the worker who got the task.
    wait, relative_wait : ndarray
        By type: the sum of the waits that ended, in seconds and over the mean service time.
    served, gave_up, in_time : ndarray
        By type: how many tasks started, gave up, and started within `within` seconds.
    """

    situation: Situation
    worker: int
    wait: Floats
    relative_wait: Floats
    served: Floats
    gave_up: Floats
    in_time: Floats


REWARDS: dict[str, Callable[[Step], float]] = {
    "wait": lambda step: -step.wait.sum(),
    "relative_wait": lambda step: -step.relative_wait.sum(),
}


class DispatchEnv(gymnasium.Env):
    """One step assigns one task, and one episode is one run of `simulate`.

    An action is a worker's position. One that `action_masks` rules out is replaced by a random
    worker whom it allows; `info["worker"]` says who got the task. `reset(seed=s)` begins run 0 of
    that seed, and each `reset()` after it the next run.

    Parameters
    ----------
    team : Team
    days : float
        An episode's counted days of 24 hours.
    reward : {"wait", "relative_wait"} or function
        Minus the waits that end before the next choice, so that an episode's rewards add up to
        minus all its counted waits. Or a function of a `Step`.
    records : bool
        Whether `result` keeps a row for each task.
    service, warmup, schedule, patience, wrap_up, trace, within
        As in `simulate`. Tasks of the warm-up are assigned too, and earn nothing.

    Attributes
    ----------
    situation : Situation
        What an own policy would be shown now.
    """

    def __init__(
        self,
        team: Team,
        days: float = 1,
        reward: str | Callable[[Step], float] = "wait",
        *,
        records: bool = True,
        service: Any = "gamma",
        warmup: float = USUAL_WARMUP,
        schedule: Any = None,
        patience: Any = None,
        wrap_up: Any = 0,
        trace: Any = None,
        within: float = 20,
    ) -> None:
        conditions = Conditions(team, schedule, patience, wrap_up, trace, within)
        stand_in = {"Agent": Policy(lambda situation: 0, compiled=False)}
        (case,) = cases_of(conditions, stand_in, days, 1, 0, "paper", service, warmup)
        if records:
            check_records(conditions, days, 1)
        usual = case.runs[0]
        job = conditions.event_job(usual.layout, case.method, usual.warmup, usual.length, 0)
        self._case = case._replace(runs=[job])
        self._next_job = job._replace(records=bool(records))
        self._reward = (
            reward if callable(reward) else REWARDS[check_choice("reward", reward, REWARDS)]
        )
        self._questions: Iterator[int] | None = None
        self._run: Any = None
        self.team, self._unit = team, float(np.nanmean(team.means))
        size = len(team.types) + 7 * len(team.workers)
        self.action_space = gymnasium.spaces.Discrete(len(team.workers))
        self.observation_space = gymnasium.spaces.Box(0, np.finfo(np.float32).max, (size,))

    def reset(
        self, *, seed: int | None = None, options: Any = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Begin a run, and return the first task's observation."""
        super().reset(seed=seed)
        job = self._next_job if seed is None else self._next_job._replace(seed=seed, run=0)
        self._next_job = job._replace(run=job.run + 1)
        self._run = EventRun(job, lambda share: None)
        self._questions, self._totals = self._run.questions(), self._run.engine.totals.by_type
        self._before = self._totals.copy()
        if not self._go_on():
            raise InputError("No task was to be assigned in this run. Raise days, or the demand.")
        return self.observe(self.situation), {"action_mask": self.action_masks()}

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Assign the task, and run on to the next. The last step also clears the queues."""
        if self._questions is None:
            raise InputError("No task is waiting for a choice. Call reset() first.")
        situation = self.situation
        self._run.run["answer"] = worker = _allowed(action, situation)
        has_ended = not self._go_on()
        totals, before, self._before = self._totals, self._before, self._totals.copy()
        fates = totals["tasks"] - before["tasks"]
        wait, relative, in_time = (
            totals[n] - before[n] for n in ("wait", "relative_wait", "in_time")
        )
        step = Step(situation, worker, wait, relative, fates[:, SERVED], fates[:, GAVE_UP], in_time)
        info = {"worker": worker, "action_mask": self.action_masks()}
        return self.observe(self.situation), float(self._reward(step)), has_ended, False, info

    def action_masks(self) -> Mask:
        """Return, for each worker, whether they are qualified for the task and on duty."""
        return self.situation.mean < np.inf

    def observe(self, situation: Situation) -> np.ndarray:
        """Return a situation as one vector.

        First comes the type, one-hot. Then come seven blocks with a number for each worker: the
        mask, `mean` (0 if masked), `backlog`, `elapsed`, `idle`, `tasks`, and `busy` over `time`.
        The four times are in units of the team's average mean service time.
        """
        s, types = situation, len(self.team.types)
        vector = np.zeros(types + 7 * len(s.mean), np.float32)
        vector[s.task_type], blocks = 1, vector[types:].reshape(7, -1)
        blocks[0, s.qualified], blocks[1, s.qualified] = 1, s.mean[s.qualified]
        blocks[2], blocks[3], blocks[4], blocks[5] = s.backlog, s.elapsed, s.idle, s.tasks
        blocks[1:5] /= self._unit
        blocks[6] = s.busy / s.time if s.time else 0
        return np.maximum(vector, 0, out=vector)  # rounding can leave a time just below 0

    @property
    def result(self) -> Result:
        """The episode that has just ended, as `simulate` would return it."""
        if self._run is None or self._questions is not None:
            raise InputError("There is a result only once an episode has ended.")
        return result_of(self._case, [self._run.outcome])

    def as_policy(self, agent: Callable[[np.ndarray, Mask], Any], name: str = "Agent") -> Policy:
        """Turn a function from an observation and its mask to an action into a policy.

        It runs as plain Python in `simulate`, `sweep` and `Dispatcher`, on any team of this shape.
        """

        def choose(situation: Situation) -> int:
            return _allowed(agent(self.observe(situation), situation.mean < np.inf), situation)

        return Policy(choose, name=name, compiled=False)

    def _go_on(self) -> bool:
        """Run until the engine asks about a task. Return False if the run ends instead."""
        if self._questions is None or next(self._questions, None) is None:
            self._questions = None
            return False
        run, view = self._run.run, view_of.py_func(self._run.engine)
        asked = int(run["asked_type"]), float(run["asked_draw"]), float(run["now"])
        self.situation: Situation = self._run.asker.situation(view, *asked)
        return True


def _allowed(action: Any, situation: Situation) -> int:
    """Return the action, or if it is masked, a random one that is not."""
    given, workers = np.asarray(action), len(situation.mean)
    worker = given.item() if given.size == 1 and given.dtype.kind in "iu" else -1
    if not 0 <= worker < workers:
        raise InputError(f"An action is a position from 0 to {workers - 1}, not {action!r}.")
    if situation.mean[worker] < np.inf:
        return worker
    return int(situation.qualified[int(situation.draw * len(situation.qualified))])
