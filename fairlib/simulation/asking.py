"""Stand in for one of the kernel's loops, and ask a user's own function about each task."""

from typing import Any

import numpy as np
from numba import typeof

from fairlib.policies.own import Sheet, observe, refusal, situation_on
from fairlib.policies.parts.compiling import entry
from fairlib.policies.parts.own_function import OwnFunctions, borrowed
from fairlib.policies.parts.state import Skills, skills_of
from fairlib.simulation.kernel import Layout, Queues, Tasks, accept
from fairlib.team import Team

_observe, _accept = entry(observe), entry(accept)


class OwnLoop:
    """One run of a user's policy on a steady day."""

    def __init__(self, team: Team, own: OwnFunctions) -> None:
        self.team, self.own, self.memory = team, own, own.fresh_memory()
        self.skills, self.sheet = skills_of(team), Sheet.of(team)

    def __call__(
        self, layout: Layout, rule: Any, queues: Queues, tasks: Tasks, lo: int, hi: int
    ) -> int:
        """Assign tasks lo to hi, and return where that stopped."""
        given = self.memory, self.sheet, self.skills, layout, queues, tasks, lo, hi
        loop = _ask_plainly
        if self.own.signatures:
            loop = _ask_compiled.compile((*self.own.pointer_types(), *map(typeof, given)))
        stop, refused, worker = loop(self.own.decide, *given)
        if refused:
            raise refusal(self.own.name, self.team, worker, int(tasks.task_type[stop]))
        return stop


@entry
def _ask_compiled(
    choose: Any,
    memory: Any,
    sheet: Sheet,
    skills: Skills,
    layout: Layout,
    queues: Queues,
    tasks: Tasks,
    lo: int,
    hi: int,
) -> tuple[int, bool, int]:
    """Return where the loop stopped, whether at a choice that it refused, and that choice."""
    lent_sheet, lent_memory = borrowed(sheet), borrowed(memory)
    for k in range(lo, hi):
        now, j, draw = tasks.time[k], np.int64(tasks.task_type[k]), tasks.uniforms[k, 1]
        count = observe(queues, skills.mean, j, now, sheet)
        i = choose(situation_on(lent_sheet, count, j, draw, now), lent_memory)
        if not 0 <= i < len(queues.workers) or skills.edge[j, i] < 0:
            return k, True, i
        if accept(layout, queues, tasks, k, np.uint32(skills.edge[j, i])):
            return k + 1, False, 0
    return hi, False, 0


def _ask_plainly(
    choose: Any,
    memory: Any,
    sheet: Sheet,
    skills: Skills,
    layout: Layout,
    queues: Queues,
    tasks: Tasks,
    lo: int,
    hi: int,
) -> tuple[int, bool, int]:
    """Do the same for a function in plain Python, which may keep what it is shown."""
    for k in range(lo, hi):
        now, j, draw = tasks.time[k], int(tasks.task_type[k]), tasks.uniforms[k, 1]
        count = _observe(queues, skills.mean, j, now, sheet)
        i = choose(situation_on(sheet.copy(), count, j, draw, now), memory)
        if not 0 <= i < len(queues.workers) or skills.edge[j, i] < 0:
            return k, True, i
        if _accept(layout, queues, tasks, k, skills.edge[j, i]):
            return k + 1, False, 0
    return hi, False, 0
