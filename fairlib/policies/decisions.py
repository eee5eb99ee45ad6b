"""The questions that the event engine and the live dispatchers put to whatever rule they run."""

from typing import Any

import numpy as np
from numba import njit

from fairlib.policies import catalogue  # noqa: F401  (it registers every rule)
from fairlib.policies.fair_line import learn as learn
from fairlib.policies.parts import matching
from fairlib.policies.parts.choosing import CHOOSERS, NO_EDGE, Arrival, Chooser, Rule
from fairlib.policies.parts.compiling import step
from fairlib.policies.parts.matching import BY_TABLE, LineRule
from fairlib.policies.parts.prices import Pricing
from fairlib.policies.parts.state import NOTHING, Skills, State
from fairlib.policies.table import best_start, settle_start


def _switch(choosers: list[Chooser]) -> Any:
    """Return a function that calls the chooser of a rule's kind. They come in order of kind."""
    if len(choosers) == 1:
        return choosers[0].choose
    middle = len(choosers) // 2
    lower, upper, kind = (
        _switch(choosers[:middle]),
        _switch(choosers[middle:]),
        choosers[middle].kind,
    )

    @njit(inline="always")  # compiled alone, each level would optimise all below it again
    def choose(rule: Rule, view: Any, task: Arrival) -> Any:
        if rule.kind < kind:
            return np.int64(lower(rule, view, task))
        return np.int64(upper(rule, view, task))

    return choose


_choose = _switch(sorted(CHOOSERS.values()))


@step
def worker_for(rule: Rule, view: Any, task: Arrival) -> int:
    """Return who gets a task on arrival, or NO_EDGE if it is to wait in its type's line."""
    edge = _choose(rule, view, task)
    return NO_EDGE if edge == NO_EDGE else np.int64(view.worker_of[np.uint32(edge)])  # type: ignore[return-value]


@step
def proposed_match(
    line: LineRule, pricing: Pricing, skills: Skills, state: State, now: float
) -> int:
    """Return a built-in line's next match, as type × workers + worker; or NOTHING."""
    if line.kind == BY_TABLE:
        return best_start(line, pricing, skills, state, now)
    return matching.best_pair(line, skills, state, now)


@step
def settle_match(
    line: LineRule, pricing: Pricing, skills: Skills, state: State, pair: int, now: float
) -> int:
    """Return the match to make: the one proposed, or else one that may not be held back."""
    if pair == NOTHING:
        pair = matching.last_resort(skills, state)
    if pair != NOTHING and line.kind == BY_TABLE:
        return settle_start(pricing, skills, state, pair, now)
    return pair
