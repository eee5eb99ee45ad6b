"""The verdict: how it is, what to do first, and what that should bring."""

import math

from fairplan.advice.advice import Advice
from fairplan.advice.review.changes import FAIR_LINE, LEAST_BUSY, RULE, SETTINGS
from fairplan.advice.review.effects import NOTICEABLE, WORTH_DOING, Effect
from fairplan.advice.review.review import Review
from fairplan.advice.review.router_settings import Settings
from fairplan.advice.steady.comparison import FIXED_SHARES, TODAY
from fairplan.cells.remarks import counted
from fairplan.wording import FIGURE_TITLES, figure_text, joined, length

_NOUNS = FIGURE_TITLES | {"gave_up": "share who give up"}
MOST_NAMED = 4  # head starts
WAITS_LONGER = 1.2  # times today's: such a type pays for the change


def verdict(advice: Advice, review: Review) -> tuple[str, str, str]:
    """Return three sentences. Only a model that passed its test gets to advise."""
    return (how_it_is(review), *_advised(advice, review))


def first_step(review: Review) -> Effect | None:
    """Return the best change with a gain that matters, and no such cost to those who wait.

    More staff always shortens waits, so it is proposed only where the service level is missed.
    What few routers have comes last, since it takes a programmer.
    """
    if settings := review.advised_settings:
        return settings
    for effect in sorted(review.effects, key=lambda effect: effect.name in (FAIR_LINE, LEAST_BUSY)):
        is_open = effect.action and (effect.kind == RULE or not review.meets_goal)
        if is_open and effect.gains and set(effect.costs) <= {"spread"}:
            return effect
    return None


def reservations(review: Review) -> list[str]:
    """Return what a trusted replay cannot vouch for."""
    said = [
        f"The replay misses the {FIGURE_TITLES[figure]} ({clause}), so that is not promised."
        for figure, clause in review.trust.unsure.items()
    ]
    if patience := review.shortest_patience:
        said.append(
            "The log lists no lost callers; if there were any, export them too. Each change is a "
            f"range, from nobody giving up to a mean patience of {length(patience)}."
        )
    return said if review.trust.trusted else []


def in_brief(advice: Advice) -> tuple[str, str] | None:
    """Return what a stopped or tiny log cannot tell, and what to do; None for any other."""
    if advice.stopped:
        return "No advice is given, since the file seems to be misread.", advice.stopped
    review, asks_the_model = advice.review, advice.what_if or advice.target.max_wait
    if not review or asks_the_model or not review.is_short:
        return None
    return (
        "So few tasks cannot tell which routing is better, how many staff are needed, or whether "
        "the differences between types and workers are more than chance.",
        "First, bring a longer log: two weeks or more, with the waits and those who gave up.",
    )


def how_it_is(review: Review) -> str:
    """Return the waits, losses and workloads, by the log alone."""
    happened, figures = review.happened, review.happened.figures
    clauses = ["Nobody waited" if figures.mean_wait == 0 else "The log records no waits"]
    if review.trust.checked:
        clauses = [f"Tasks wait {length(figures.mean_wait)} on average"]
        noticeable = max(WORTH_DOING * figures.mean_wait, NOTICEABLE["worst_wait"])
        if figures.worst_wait - figures.mean_wait > noticeable:
            worst = happened.by_type.query("common")["wait"].idxmax()
            clauses[0] += f" ('{worst}' waits {length(figures.worst_wait)})"
        if not review.meets_goal:
            taken = f"{figures.service_level:.0%} are taken within {review.goals.within:g} s"
            clauses.append(f"{taken} (goal: {review.goals.level:.0%})")
    if figures.gave_up:
        clauses.append(f"{figures.gave_up:.1%} give up")
    if happened.shows_presence and not review.is_short:
        workloads = happened.by_worker.query("regular")["workload"]
        ends = dict.fromkeys(f"{workload:.0%}" for workload in (workloads.min(), workloads.max()))
        clauses.append(f"workers are busy {' to '.join(ends)} of their time at work")
    return f"{joined(clauses)}."


def _advised(advice: Advice, review: Review) -> tuple[str, str]:
    trust = review.trust
    if brief := in_brief(advice):
        return brief[1], brief[0]
    if trust.trusted is None:
        return (
            "First, export the log again, with the time at which each task came or its wait.",
            "The replay can then be tested; until it is, what it shows is only a hint.",
        )
    if trust.trusted and (step := first_step(review)):
        settings = review.settings if step.name == SETTINGS else None
        action = _to_set(settings, review) if settings else step.action
        return f"First, {action}.", _brings(step, review) + _who_pays(step, review)
    if trust.trusted and review.effects:
        return _nothing_to_change(review)
    if advice.gain_holds and not advice.what_if:
        return "First, share out the tasks as routing.csv does.", _steady_gain(advice)
    if trust.trusted or trust.may_be_chance:
        return (
            "First, bring a longer log, so that several days and some thousands of tasks are left "
            "to test the replay on.",
            "With fewer, a right model or a real gain cannot be told from chance.",
        )
    return (
        "First, look at the types and half hours that waited longest.",
        f"No gain can be promised, since the replay does not fit this team: {trust.misses[0]}.",
    )


def _to_set(settings: Settings, review: Review) -> str:
    router, ahead = settings.router, settings.priority[settings.priority > 0]
    common = review.happened.by_type.query("common").index
    named = ahead[ahead.index.isin(common)].nlargest(MOST_NAMED)
    unit = " s" if router.is_in_seconds else ""
    values = [f"{value:,}{unit} for '{name}'" for name, value in named.items()]
    values += ["others in the report"] if len(named) < len(ahead) else []
    parts = [f"{router.priority} {joined(values)}" if values else "no priority for any type"]
    if workers := len(settings.second_level):
        parts.append(f"{router.level} {router.ranks[1]} for {counted(workers, 'worker')}")
    return f"set {router.name}, in place of today's priorities: {'; '.join(parts)}"


def _brings(step: Effect, review: Review) -> str:
    def cut(figure: str) -> str:
        before, after, recorded = (
            figure_text(figure, side) for side in (step.before, step.after, review.trust.recorded)
        )
        if step.if_impatient:
            change, margin = step.relative(figure)
            least, most = -change - margin, min(margin - change, 1)
            return f"by {least:.0%} to {most:.0%} (recorded: {recorded})"
        return f"from {before} to {after} (recorded: {recorded})"

    gains = [gain for gain in step.gains if gain != "worst_wait" or len(review.by_type) > 1]
    clauses = [f"the {_NOUNS[figure]} {cut(figure)}" for figure in gains[:2]]
    said = f"In a replay of the later days, that cuts {joined(clauses)}."
    fair, figure = review.effect(FAIR_LINE), step.gains[0]
    if step.name == SETTINGS and fair and figure in fair.gains and not step.if_impatient:
        share = step.relative(figure)[0] / fair.relative(figure)[0]
        # The two are not tested against each other, so the settings never claim to gain more.
        part = "all" if share >= 1 else f"{share:.0%}"
        said += f" In the {_NOUNS[figure]}, that is {part} of what custom code"
        said += " (the fair line) gains."
    return said


def _who_pays(step: Effect, review: Review) -> str:
    """Name the type whose wait grows most, since that may end a priority that was meant."""
    if step.waits is None or step.if_impatient:
        return ""
    today = review.by_type["wait"].reindex(step.waits.index)
    longer = (step.waits - today)[step.waits > WAITS_LONGER * today]
    if not longer.max() >= NOTICEABLE["mean_wait"]:
        return ""
    name = longer.idxmax()
    waits = f"{length(step.waits[name])}, not {length(today[name])}"
    recorded = length(review.by_type["recorded_wait"][name])
    return f" '{name}' pays: it waits {waits} (recorded: {recorded})."


def _steady_gain(advice: Advice) -> str:
    assert advice.test is not None
    waits = advice.test["max_wait"].xs(FIXED_SHARES, level="dispatch")
    worst = advice.test_recorded.wait.max() if advice.test_recorded else math.nan
    recorded = "" if math.isnan(worst) else f" (recorded: {length(worst)})"
    return (
        "By the steady model on the log's last third, that cuts the worst type's wait from "
        f"{length(waits[TODAY])} to {length(waits[advice.recommended])}{recorded}."
    )


def _nothing_to_change(review: Review) -> tuple[str, str]:
    if review.meets_goal:
        return (
            "The service goal is met, so keep to today's staff and routing.",
            "No other routing that was replayed brings a clear gain.",
        )
    look_at = (
        "look at the types and half hours that waited longest"
        if review.staff_doubt
        else "set the staff needed by half hour against your roster"
    )
    return f"First, {look_at}.", "None of the changes that were replayed brings a clear gain."
