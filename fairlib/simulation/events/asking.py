"""Answer the event engine's questions with a user's own functions."""

from typing import Any

import numpy as np
from numba import typeof, types

from fairlib.policies.own import (
    NOT_A_NUMBER,
    Finished,
    Sheet,
    Situation,
    best_match,
    not_a_number,
    observe,
    refusal,
    situation_on,
    task_finished_by,
)
from fairlib.policies.parts.compiling import entry, step
from fairlib.policies.parts.matching import ON_ARRIVAL
from fairlib.policies.parts.own_function import OwnFunctions, borrowed
from fairlib.policies.parts.state import State
from fairlib.simulation.events import loop
from fairlib.simulation.events.loop import ASKED, ENDED, PAUSED, Arrivals, Engine, view_of
from fairlib.simulation.events.view import View
from fairlib.team import Team

QUESTIONS_BETWEEN_PAUSES = 2**16
REFUSED = NOT_A_NUMBER

_observe = entry(observe)


class Asker:
    """One run of a user's policy, or one live dispatcher's."""

    def __init__(self, team: Team, own: OwnFunctions) -> None:
        self.team, self.own, self.memory = team, own, own.fresh_memory()
        self.sheet = Sheet.of(team)

    def situation(self, view: View, j: int, draw: float, now: float) -> Situation:
        """Return what a policy on arrival is shown. It may keep that."""
        count = _observe(view, view.skills.mean, j, now, self.sheet)
        return situation_on(self.sheet.copy(), count, j, draw, now)

    def worker_for(self, view: View, j: int, draw: float, now: float) -> int:
        """Ask who gets a task of type j."""
        i = self.own.decide(self.situation(view, j, draw, now), self.memory)
        if not _may_take(view.skills.mean, view.state, i, j):
            raise self._refusal(view.state, i, j)
        return i

    def proposed_match(self, view: View, now: float) -> int:
        """Ask for the next match in shared lines."""
        means, sheet = view.skills.mean, self.sheet.copy()
        pair = best_match(self.own.decide, self.memory, means, view.state, now, sheet)
        if pair == NOT_A_NUMBER:
            raise not_a_number(self.own.name)
        return pair

    def tell(self, task: Finished) -> None:
        """Tell of a task that has ended."""
        if self.own.finished is not None:
            self.own.finished(task, self.memory)

    def answer(self, engine: Engine, reason: int) -> None:
        """Deal in Python with the engine's having ASKED, or a task's having ENDED."""
        view, run = view_of.py_func(engine), engine.state.run[0]
        now = float(run["now"])
        if reason == ENDED:
            self.tell(task_finished_by(view.state, int(run["asked_worker"]), now))
        elif engine.line.kind == ON_ARRIVAL:
            run["answer"] = self.worker_for(view, int(run["asked_type"]), run["asked_draw"], now)
        else:
            run["answer"] = self.proposed_match(view, now)

    def advance(self, engine: Engine, arrivals: Arrivals, until: float) -> int:
        """Stand in for `loop.advance`, and answer with the compiled functions."""
        given = self.memory, self.sheet, engine, arrivals, until
        kinds = [typeof(argument) for argument in given]
        # All are passed as pointers, or each new function would compile the whole engine again.
        loop.advance.compile(tuple(kinds[2:]))
        advancing = types.FunctionType(types.int64(*kinds[2:]))
        deciding, *telling = self.own.pointer_types()
        ask = _ASK_ON_ARRIVAL if engine.line.kind == ON_ARRIVAL else _ASK_IN_LINES
        ask = ask.compile((advancing, deciding, telling[0] if telling else types.none, *kinds))
        reason = ask(loop.advance, self.own.decide, self.own.finished, *given)
        if reason != REFUSED:
            return reason
        if engine.line.kind != ON_ARRIVAL:
            raise not_a_number(self.own.name)
        run = engine.state.run[0]
        raise self._refusal(engine.state, int(run["asked_worker"]), int(run["asked_type"]))

    def _refusal(self, state: State, i: int, j: int) -> Exception:
        return refusal(self.own.name, self.team, i, j, state.workers["on_duty"])


def _may_take(means: Any, state: State, i: int, j: int) -> bool:
    return 0 <= i < len(state.workers) and means[j, i] < np.inf and state.workers[i]["on_duty"]


_may_take_compiled = step(_may_take)


@step
def _answer_on_arrival(choose: Any, memory: Any, sheet: Sheet, engine: Engine) -> int:
    run, means = engine.state.run[0], engine.skills.mean
    count = observe(view_of(engine), means, run.asked_type, run.now, sheet)
    i = choose(situation_on(sheet, count, run.asked_type, run.asked_draw, run.now), memory)
    run.asked_worker = i
    return i if _may_take_compiled(means, engine.state, i, run.asked_type) else REFUSED


@step
def _answer_in_lines(score: Any, memory: Any, sheet: Sheet, engine: Engine) -> int:
    return best_match(
        score, memory, engine.skills.mean, engine.state, engine.state.run[0].now, sheet
    )


_answer: Any = None  # each variant of the loop below has its own


def _ask_each(
    advance: Any,
    decide: Any,
    finished: Any,
    memory: Any,
    sheet: Sheet,
    engine: Engine,
    arrivals: Arrivals,
    until: float,
) -> int:
    run, lent_sheet, lent_memory = engine.state.run[0], borrowed(sheet), borrowed(memory)
    for _ in range(QUESTIONS_BETWEEN_PAUSES):
        reason = advance(engine, arrivals, until)
        if reason == ASKED:
            answer = _answer(decide, lent_memory, lent_sheet, engine)
            if answer == REFUSED:
                return REFUSED
            run.answer = answer
        elif reason != ENDED:
            return reason
        elif finished is not None:
            finished(task_finished_by(engine.state, run.asked_worker, run.now), lent_memory)
    return PAUSED


_ASK_ON_ARRIVAL = entry(_ask_each, "on_arrival", _answer=_answer_on_arrival)
_ASK_IN_LINES = entry(_ask_each, "in_lines", _answer=_answer_in_lines)
