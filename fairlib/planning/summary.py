"""The advice in sentences and small tables, for the terminal and the report alike."""

import textwrap
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from fairlib.errors import listed
from fairlib.inputs.remarks import counted
from fairlib.planning.advice import Advice
from fairlib.planning.comparison import FIXED_SHARES, FREE_FIRST, INDEX_RULE, TODAY, TUNED
from fairlib.planning.words import length, room

WIDTH = 100


def summary(advice: Advice) -> str:
    """Return the advice as a screenful of text."""
    steps = [
        f"{step_name(step)}: room for demand goes from {advice.headroom:+,.1%} to "
        f"{step.headroom:+,.1%} (assumes {step.assumes})."
        for step in advice.steps.drop_duplicates("action").itertuples()
    ]
    table = measures_table(advice.comparison).to_string(index=False)
    sections = {
        "Read and assumed": _bullets(advice.notes),
        "Warnings": _bullets(advice.warnings),
        "Routing": f"{textwrap.indent(table, '  ')}\n{_bullets(routing_findings(advice))}",
        "Capacity": _bullets(capacity_findings(advice)),
        "Best step of each kind, with fixed shares": _bullets(steps),
    }
    return "\n\n".join(f"{title}\n{text}" for title, text in sections.items() if text)


def routing_findings(advice: Advice) -> Iterator[str]:
    """Yield what the recommended routing gains, and whether that held on later data."""
    name = advice.recommended
    if not advice.plan.stable:
        yield (
            "The team is overloaded: no routing can serve this demand. The fair-workload routing "
            "spreads the excess as evenly as it can."
        )
    elif TODAY in advice.plans:
        yield f"From today's routing to '{name}', {_change(advice.comparison, name)}."
    else:
        worst = advice.comparison.loc[name, FIXED_SHARES]
        yield (
            f"Under '{name}', no type waits more than {length(worst['max_wait'])} on average and "
            f"nobody is busy more than {worst['max_workload']:.0%} of the time."
        )
    if advice.test is not None and advice.plan.stable:
        yield _test_finding(advice, advice.test)
    waits = advice.comparison["max_wait"]
    pooled = waits.get((name, FREE_FIRST), np.inf)
    if pooled < 0.98 * waits[name, FIXED_SHARES]:
        sentence = f"With free workers tried first, the worst wait is {length(pooled)}."
        if TODAY in advice.plans:
            sentence += (
                " If you already dispatch that way, today's shares make it "
                f"{length(waits[TODAY, FREE_FIRST])}."
            )
        yield sentence
    if (TUNED, INDEX_RULE) in waits.index:
        relative = advice.comparison["max_relative_wait"]
        yield (
            "The tuned dispatcher aims at the worst wait relative to service time, and makes it "
            f"{relative[TUNED, INDEX_RULE]:.3g}; '{name}' with free workers first gives "
            f"{relative[name, FREE_FIRST]:.3g}."
        )


def capacity_findings(advice: Advice) -> Iterator[str]:
    """Yield the bottleneck, the room for more demand, whom to add and who is missed most."""
    team, tight = advice.team, advice.bottleneck
    if len(tight.workers) == len(team.workers):
        yield f"Bottleneck: the whole team, {tight.workload:.0%} busy when work is spread evenly."
    else:
        yield (
            f"Bottleneck: tasks of {listed(tight.types, 5)} keep {listed(tight.workers, 5)} "
            f"{tight.workload:.0%} busy at best."
        )
    verdict = "can be met" if advice.headroom >= 0 else "cannot be met"
    shares = " with fixed shares" if advice.target.max_wait else ""
    yield f"The target, {advice.target}, {verdict}{shares}: {room(advice.headroom)}."
    if len(advice.additions):
        fewest = "Fewest additions" if advice.additions_proved else "Fewest additions found in time"
        yield f"{fewest} that meet it{shares}: {_whom(advice.additions)}."
    if advice.pooled_headroom is not None:
        yield (
            "With free workers first and the target on each type's mean wait, "
            f"{room(advice.pooled_headroom)} in simulation."
        )
    if advice.pooled_additions is not None and len(advice.pooled_additions):
        yield f"With free workers first, adding {_whom(advice.pooled_additions)} is enough."
    if advice.steps.empty:
        yield "No single step helps: several groups are equally tight, and each needs relief."
    worst = next(advice.absences.itertuples())
    yield f"The absence of '{worst.Index}' hurts most: {absence_effect(worst)}."


def measures_table(comparison: pd.DataFrame) -> pd.DataFrame:
    """Return a comparison with its numbers written out."""
    columns = {
        "busiest worker": comparison["max_workload"].map("{:.0%}".format),
        "worst type's wait": comparison["max_wait"].map(length),
        "mean wait": comparison["mean_wait"].map(length),
    }
    return pd.DataFrame(columns).reset_index()


def step_name(step: tuple) -> str:
    """Return a row of `Advice.steps` as an instruction."""
    _, action, worker, task_type, *_ = step
    if action == "add":
        return f"Add a worker like '{worker}'"
    return f"{action.capitalize()} '{worker}' in '{task_type}'"


def absence_effect(absence: tuple) -> str:
    """Return a row of `Advice.absences` in words."""
    _, headroom, workload, types, share = absence
    rest = f"the busiest worker is then at {workload:.0%}, and {room(headroom)}"
    if not types:
        return rest
    lost = f"nobody else on duty can do {listed(types, 3)} ({share:.1%} of the tasks)"
    return f"{lost}; for the other types, {rest}" if np.isfinite(workload) else lost


def _change(comparison: pd.DataFrame, name: str) -> str:
    old, new = comparison.loc[TODAY, FIXED_SHARES], comparison.loc[name, FIXED_SHARES]
    return (
        f"the worst type's wait goes from {length(old['max_wait'])} to {length(new['max_wait'])} "
        f"and the busiest worker from {old['max_workload']:.0%} to {new['max_workload']:.0%}"
    )


def _test_finding(advice: Advice, test: pd.DataFrame) -> str:
    moment = f"{advice.test_from:%Y-%m-%d %H:%M}"
    if advice.recommended not in test.index:
        return f"The gain is untested: before {moment} the team was overloaded."
    if advice.gain_holds is None:
        return (
            f"The test on later data cannot tell: after {moment}, both today's routing and the "
            "fair one fitted before then overload someone. The work changes too much for one "
            "fixed routing."
        )
    verdict = (
        "The gain holds."
        if advice.gain_holds
        else "The gain does not hold there, so waits are no reason to leave today's routing."
    )
    change = _change(test, advice.recommended)
    return f"Fitted before {moment} and tested on the log after it, {change}. {verdict}"


def _whom(additions: pd.Series) -> str:
    likes = ", ".join(f"{count:,} like '{worker}'" for worker, count in additions.items())
    return f"{counted(additions.sum(), 'worker')} ({likes})"


def _bullets(sentences: Iterable[str]) -> str:
    wrapper = textwrap.TextWrapper(WIDTH, "- ", "  ", break_on_hyphens=False)
    return "\n".join(wrapper.fill(sentence) for sentence in sentences)
