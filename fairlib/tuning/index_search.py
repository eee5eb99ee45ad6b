"""Search the index policies with CMA-ES. docs/compendium/dispatch.md has the method."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fairlib.policies.index import soft_least_index
from fairlib.policies.parts.edges import edge_pairs
from fairlib.policies.parts.method import on_arrival
from fairlib.queueing import work_rates
from fairlib.simulation import kernel, run
from fairlib.simulation.layout import lay_out
from fairlib.solvers.objective import Objective
from fairlib.tables import Floats
from fairlib.team import Team
from fairlib.tuning.evolution import evolve
from fairlib.tuning.index_family import IndexFamily

POPULATION, TASKS = 23, 40_000
TRIMS, TRIM_TASKS = 36, 400_000
# Softness of the worst wait and the mean wait (in logarithms), and of the workload cap.
WAIT_SOFTNESS, WORKLOAD_SOFTNESS = 0.1, 0.01


class Trial(NamedTuple):
    """One policy on one stream of tasks."""

    relative_wait: Floats
    workload: Floats
    mean_wait: float


class Bench:
    """Tries index policies on common streams of tasks."""

    def __init__(self, team: Team, service: Any) -> None:
        self.team, self.layout = team, lay_out(team, service)
        self.rule = on_arrival(team, soft_least_index).rule
        self.task_type = edge_pairs(team)[1]
        self.load = work_rates(team)[0][edge_pairs(team)]

    def streams(self, seed: int, size: int) -> Iterator[kernel.Tasks]:
        """Yield streams that `simulate` never uses, scaled to exactly the mean demand."""
        for tasks in run.blocks(self.layout, [seed, size, 1], size):
            np.divide(tasks.logs, -tasks.logs.mean(axis=0), out=tasks.logs)
            kernel.arrive(self.layout, tasks, 0.0)
            yield tasks

    def attempt(self, stream: kernel.Tasks, numbers: Floats) -> Trial:
        """Run a policy. Workloads come from the shares it sends, which is far less noisy."""
        count, layout = len(stream.time), self.layout
        tasks = stream._replace(
            edge=np.empty(count, np.uint32), wait=np.empty(count), duration=np.empty(count)
        )
        queues = run.empty_queues(layout, len(self.team.workers), 4 * count)
        rule = self.rule._replace(numbers=numbers)
        run.assign_all(kernel.assigner(rule.kind), layout, rule, queues, tasks, 0, count)
        totals, bins = run.empty_tally(layout)
        kernel.tally(layout, tasks, 0, count, totals, bins)
        sent = np.maximum(np.bincount(self.task_type, totals["tasks"]), 1)
        shares = totals["tasks"] / sent[self.task_type]
        return Trial(
            np.bincount(self.task_type, totals["wait"] / layout.mean) / sent,
            np.bincount(layout.worker, shares * self.load, len(self.team.workers)).astype(float),
            totals["wait"].sum() / count,
        )


class Goal:
    """The worst wait with prices on the limits: the exponential method of multipliers.

    A smooth goal whose prices drift suits a noisy search better than hard penalties do.
    `slack` is as in IndexFamily; `pace` is the most that a price's logarithm moves in a step.
    """

    def __init__(
        self,
        team: Team,
        objective: Objective,
        cap: float,
        rival: pd.Series,
        slack: float,
        pace: float,
    ) -> None:
        self.objective = objective
        self.cap, self.rival, self.pace = cap, rival, pace
        self.least_wait = 1e-3 * rival["max_relative_wait"] + 1e-12
        self.type_weight = np.ones(len(team.types))
        self.worker_price = np.full(len(team.workers), 1 / (len(team.workers) * slack**2))
        self.mean_price: Any = 0.1

    def __call__(self, trial: Trial) -> float:
        """Score a trial; lower is better."""
        waits, overload, overwait = self._excesses(trial)
        worst = np.logaddexp.reduce(waits + np.log(self.type_weight))
        return float(
            WAIT_SOFTNESS * (worst + self.mean_price * _barrier(overwait))
            + WORKLOAD_SOFTNESS * self.worker_price @ _barrier(overload)
        )

    def learn(self, trial: Trial) -> None:
        """Raise the prices of the limits that the search's centre breaks, and lower the others."""
        waits, overload, overwait = (np.asarray(e) for e in self._excesses(trial))
        weight = self.type_weight * np.exp(0.05 * np.maximum(waits - waits.max(), -2))
        self.type_weight = np.maximum(weight / weight.max(), 0.02)
        price = self.worker_price * np.exp(self.pace * np.clip(overload, -1, 1))
        self.worker_price = np.clip(price, 0.1 / len(price), 1e3)
        self.mean_price = np.clip(
            self.mean_price * np.exp(0.1 * np.clip(overwait, -1, 1)), 0.01, 10
        )

    def _excesses(self, trial: Trial) -> tuple[Floats, Floats, Floats]:
        waits = self.objective.factors * trial.relative_wait
        if self.objective.limits is not None:  # no single type's wait is the objective
            waits = np.full(len(waits), self.objective.value(waits))
        waits = waits + self.least_wait
        allowed = 0.98 * mean_wait_allowed(waits.max(), self.rival)  # trimming adds a little
        return (
            np.log(waits) / WAIT_SOFTNESS,
            (trial.workload - self.cap) / WORKLOAD_SOFTNESS,
            np.log(max((trial.mean_wait + 1e-12) / (allowed + 1e-12), 1e-300)) / WAIT_SOFTNESS,
        )


def mean_wait_allowed(worst_wait: Any, rival: pd.Series) -> Any:
    """Return SIM-F's mean wait in seconds, or more where a tight cap forces longer waits."""
    return rival["mean_wait"] * np.maximum(1, worst_wait / (rival["max_relative_wait"] + 1e-12))


def _barrier(excess: Floats) -> Floats:
    """Grow exponentially up to the limit and quadratically past it."""
    over = np.maximum(excess, 0)
    return np.exp(np.minimum(excess, 0)) + over + over**2 / 2


def search(
    bench: Bench,
    family: IndexFamily,
    goal: Goal,
    generations: int,
    seed: int,
    pool: Executor,
    advance: Callable[[], Any],
) -> Floats:
    """Return slopes and offsets by edge: the average of the search's last centres."""

    def judge(stream: kernel.Tasks, centre: Floats, vectors: list[Floats]) -> list[float]:
        candidates = map(family.numbers, [centre, *vectors])
        own, *trials = pool.map(partial(bench.attempt, stream), candidates)
        scores = [goal(trial) for trial in trials]
        goal.learn(own)
        advance()
        return scores

    streams = islice(bench.streams(seed, TASKS), generations)
    return family.numbers(evolve(family.size, POPULATION, streams, judge, seed))


def trim(bench: Bench, numbers: Floats, cap: float, seed: int) -> Floats:
    """Raise the offsets of workers whom longer streams find above the cap."""
    tolls = [np.zeros(len(bench.team.workers))]

    def tolled(toll: Floats) -> Floats:
        return numbers + np.outer(toll[bench.layout.worker], [0, 1])

    # How much offset moves a workload varies tenfold, so each worker's gain finds its own level.
    gain, before = np.full(len(tolls[0]), 20.0), tolls[0]
    for stream in islice(bench.streams(seed, TRIM_TASKS), TRIMS):
        overload = bench.attempt(stream, tolled(tolls[-1])).workload - cap
        overload[(overload < 0) & (tolls[-1] == 0)] = 0
        overshot, still_off = overload * before < 0, overload * before > 0
        gain = np.clip(gain * np.select([overshot, still_off], [0.5, 1.4], 1), 5, 300)
        tolls.append(np.maximum(tolls[-1] + np.clip(gain * overload, -1, 1), 0))
        before = overload
    return tolled(np.mean(tolls[-TRIMS // 3 :], axis=0))
