"""One run of the event engine: warm up, count, then clear the lines."""

from collections.abc import Generator, Iterator
from typing import Any, NamedTuple

import numpy as np
from numba import typeof

from fairlib.policies.parts.choosing import Rule
from fairlib.policies.parts.matching import LineRule
from fairlib.policies.parts.own_function import OwnFunctions
from fairlib.policies.parts.prices import Pricing
from fairlib.policies.parts.state import Skills
from fairlib.simulation import kernel
from fairlib.simulation.events import arrivals, loop, setup
from fairlib.simulation.events.arrays import Terms, Timetable
from fairlib.simulation.events.arrivals import Curves, Demand, Trace
from fairlib.simulation.events.asking import Asker
from fairlib.simulation.events.loop import Arrivals, Engine
from fairlib.simulation.results.outcome import (
    CUT_OFF,
    GAVE_UP,
    SERVED,
    UNSERVED,
    Outcome,
    empty_totals,
    outcome_of,
)
from fairlib.simulation.run import BLOCK, RUNAWAY_LENGTH, RUNAWAY_SHARE, Report
from fairlib.tables import Floats
from fairlib.team import Team

MOST_WAITING = 2**20
QUESTIONS_BETWEEN_REPORTS = 2**10


class EventJob(NamedTuple):
    """All that decides a run. Times are in seconds."""

    layout: kernel.Layout
    skills: Skills
    rule: Rule
    line: LineRule
    pricing: Pricing
    timetable: Timetable
    terms: Terms
    tasks: Demand | Trace | None  # None for the layout's steady demand
    patience: Curves | None
    warmup: float
    length: float
    period: float  # after which demand and presence repeat; 0 if they never change
    seed: int
    run: int
    records: bool = False
    custom: tuple[Team, OwnFunctions] | None = None

    def execute(self, report: Report = lambda share: None) -> Outcome:
        """Run the job. `report` hears each share of it done, and may raise to stop it."""
        run = EventRun(self, report)
        for reason in run.questions():
            run.asker.answer(run.engine, reason)
        return run.outcome


class EventRun:
    """A job as it goes on. Its `outcome` is there once `questions` has ended."""

    outcome: Outcome

    def __init__(self, job: EventJob, report: Report) -> None:
        self.job, self.report, self.end = job, report, job.warmup + job.length
        state = setup.empty_state(job.skills, job.line, job.pricing, job.timetable.at_first)
        state.run["row_ends"] = job.timetable.ends[0]
        edges, intervals = len(job.layout.worker), int(job.timetable.reported_as.max()) + 1
        self.engine = Engine(
            job.layout,
            job.skills,
            job.rule,
            job.line,
            job.pricing,
            job.timetable,
            job.terms,
            state,
            setup.nothing_pending(state, edges),
            empty_totals(job.layout, intervals),
        )
        self.is_trace = isinstance(job.tasks, Trace)
        self.run, self.reported, self.asked = state.run[0], 0.0, 0
        self.asker: Any = job.custom and Asker(*job.custom)
        self.run["tells_ends"] = bool(self.asker and self.asker.own.finished)
        self.stream = self._stream()
        self._take(next(self.stream))

    def questions(self) -> Iterator[int]:
        """Make the run. Where Python must answer for a user's policy, yield the loop's reason."""
        yield from self._advance(self.job.warmup)
        before = self._clocks()
        self.run["counting"] = True
        finished = yield from self._advance(self.end)
        completed = float(self.run["now"]) / self.end
        growing, runaway = self._backed_up()
        work, presence = self._clocks() - before
        self.run["counting"] = self.is_trace
        if finished:
            yield from self._clear()
        if self.is_trace:
            work, presence = self._clocks()
        if self.run["waiting"]:
            loop.count_those_left(self.engine, UNSERVED if finished else CUT_OFF)
        state = self.engine.state
        if finished and self.run["tells_ends"]:
            self.run["counting"] = self.run["clearing"] = False
            yield from self._advance(np.nextafter(state.workers["free_at"].max(), np.inf))
        self.outcome = outcome_of(
            self.job.layout,
            self.engine.totals,
            work=work,
            offered=work + self._wrapping_up(),
            presence=presence,
            completed=completed,
            memory=self.asker and self.asker.memory,
            growing_types=growing,
            runaway_types=runaway,
        )
        learnt = {"price": state.workers["price"].copy(), "weight": state.types["weight"].copy()}
        self.outcome |= learnt | self._records()

    def _clear(self) -> Iterator[int]:
        """Stop arrivals, and go on until no task waits; in a trace, until none runs either."""
        self._take(arrivals.no_more())
        self.run["clearing"] = True
        yield from self._advance(np.inf)
        if self.is_trace:
            workers, self.run["clearing"] = self.engine.state.workers, False
            last_end = (workers["started"] + workers["duration"]).max()
            yield from self._advance(float(max(self.run["now"], last_end)))

    def _stream(self) -> Iterator[Arrivals]:
        job, seed = self.job, [self.job.seed, self.job.run]
        if isinstance(job.tasks, Trace):
            return arrivals.recorded(job.tasks, job.patience, seed)
        size = int(min(BLOCK, 64 + 1.1 * self.end / job.layout.mean_gap))
        return arrivals.drawn(job.layout, job.tasks, job.patience, seed, size)

    def _take(self, block: Arrivals) -> None:
        self.block, self.run["next_task"] = block, 0
        totals = self.engine.totals
        needed = self.run["counted"] + len(block.time)
        if (self.job.records or self.is_trace) and needed > len(totals.records):
            larger = np.resize(totals.records, max(needed, 2 * len(totals.records)))
            self.engine = self.engine._replace(totals=totals._replace(records=larger))

    def _advance(self, until: float) -> Generator[int, None, bool]:
        """Run up to a time. Return False if too many tasks were waiting to go on."""
        if self.asker and self.asker.own.signatures:
            advance = self.asker.advance
        else:  # calling what `compile` returns spares Numba's slow look at the arguments' types
            advance = loop.advance.compile(tuple(map(typeof, (self.engine, self.block, 0.0))))
        while True:
            reason = advance(self.engine, self.block, float(until))
            if reason in (loop.ASKED, loop.ENDED):
                yield reason
                self.asked += 1
                if self.asked % QUESTIONS_BETWEEN_REPORTS:
                    continue
            reached = min(float(self.run["now"]), self.end) / self.end
            self.report(reached - self.reported)
            self.reported = reached
            if reason == loop.REACHED:
                return True
            if reason == loop.NEEDS_TASKS:
                self._take(next(self.stream))
            if reason == loop.NEEDS_SLOTS:
                if len(self.engine.pending.slots) >= MOST_WAITING:
                    return False
                pending = setup.with_more_slots(self.engine.state, self.engine.pending)
                self.engine = self.engine._replace(pending=pending)

    def _clocks(self) -> Floats:
        """Return each worker's seconds serving, and seconds present."""
        now, workers = self.run["now"], self.engine.state.workers
        still_to_serve = np.maximum(workers["started"] + workers["duration"] - now, 0)
        this_stint = np.minimum(now, workers["leaves"]) - workers["came"]
        return np.array([workers["work"] - still_to_serve, workers["attended"] + this_stint])

    def _wrapping_up(self) -> Floats:
        layout = self.job.layout
        wrap_up = np.repeat(self.job.terms.wrap_up, np.diff(layout.first))
        seconds = wrap_up * self.engine.totals.by_edge
        return np.bincount(layout.worker, seconds, len(self.engine.state.workers)).astype(float)

    def _backed_up(self) -> tuple[np.ndarray, np.ndarray]:
        """Mark the types whose queue seems to grow, and those whose queue has surely run away."""
        types, counted = self.engine.state.types, self.engine.totals.by_type["tasks"]
        staying = types["waiting"] - np.where(counted[:, GAVE_UP] > 0, types["impatient"], 0)
        over_chance = staying / (1 + np.sqrt(counted.sum(axis=1))) * (not self.is_trace)
        unbroken = self.end - types["backed_up_since"]
        long = min(self.end / 2, max(self.job.period, RUNAWAY_SHARE * self.end))
        growing = (unbroken > self.end / 2) & (over_chance > 1)
        return growing, (unbroken > long) & (over_chance > RUNAWAY_LENGTH)

    def _records(self) -> Outcome:
        kept = self.engine.totals.records[: self.run["counted"]]
        # Recorded waits bunch at round numbers, which a histogram would smear.
        waits = {"served_waits": kept["wait"][kept["fate"] == SERVED]} if self.is_trace else {}
        return waits | ({"records": kept} if self.job.records else {})
