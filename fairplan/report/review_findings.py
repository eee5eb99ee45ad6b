"""A review in sentences."""

from collections.abc import Iterator

from fairplan.advice.review.effects import LEAST_DAYS
from fairplan.advice.review.review import Review
from fairplan.advice.review.staff_plan import StaffPlan
from fairplan.advice.staff_needed import hours_of
from fairplan.cells.remarks import counted
from fairplan.replays.trust import LEVEL_TOLERANCE
from fairplan.wording import length, moment

SOME_SLACK = 1.1  # of the staff present; Erlang's whole workers ask for about that much more
BUSY_HALF_HOUR = 0.25  # of the arrivals of the busiest


def happened_findings(review: Review) -> Iterator[str]:
    """Yield the service level, the worst half hour, and who works most and least."""
    happened, goals = review.happened, review.goals
    arrivals = f"{counted(happened.by_type['arrivals'].sum(), 'arrival')}"
    period = f"{arrivals} on {counted(happened.days, 'day')}"
    if review.trust.checked:
        half_hours = happened.by_half_hour
        busy = half_hours["arrivals"] >= BUSY_HALF_HOUR * half_hours["arrivals"].max()
        waits = half_hours["wait"][busy].fillna(0)
        yield (
            f"Of {period}, {happened.figures.service_level:.0%} were taken within "
            f"{goals.within:g} s; the goal is {goals.level:.0%}."
        )
        if waits.nunique() > 1:
            yield f"The worst busy half hour is {waits.idxmax()}, with {length(waits.max())}."
    else:
        peak = happened.by_half_hour["arrivals"].idxmax()
        yield f"There were {period}, most in the half hour from {peak}."
    workloads = happened.by_worker.query("regular")["workload"]
    if not happened.shows_presence:
        yield "Tasks are too far apart to show who was at work, so workloads are not known."
    elif workloads.round(2).nunique() > 1:
        yield (
            f"Of the regular workers, '{workloads.idxmax()}' is busiest ({workloads.max():.0%}) "
            f"and '{workloads.idxmin()}' least busy ({workloads.min():.0%})."
        )


def trust_findings(review: Review) -> Iterator[str]:
    """Yield the test's result."""
    days = counted(len(review.by_day), "later day")
    tested = f" Fitted before {moment(review.fit_until)}, tested on {days}."
    yield f"{review.trust}{tested if review.trust.checked else ''}"


def help_findings(review: Review) -> Iterator[str]:
    """Yield how to read the changes, or why there are none."""
    if review.trust.trusted is False:
        yield "Withheld: a replay that is not trusted cannot tell what a change would bring."
    elif not review.happened.shows_presence:
        yield "Withheld: the log does not show who was free to take a task."
    elif not review.effects:
        yield f"Withheld: telling a gain from chance takes {LEAST_DAYS} later days."
    elif not review.trust.checked:
        yield (
            "Unchecked, so a hint and not advice. With no waits in the log, only the change in "
            "workloads can be shown, with its 95% interval over the later days."
        )
    else:
        yield "Each figure's change, with its 95% interval over the later days."
        if review.why_no_settings:
            yield review.why_no_settings
        if len(review.happened.by_type) > 1 and not review.goals.weights:
            yield (
                "Router settings and the fair line even out the waits, which undoes a deliberate "
                "priority. To keep one, weigh the type: --weight TYPE=2."
            )


def staff_findings(review: Review) -> Iterator[str]:
    """Yield the hours needed beside those worked; then the largest gap, and the shrinkage."""
    goals, plan, is_known = review.goals, review.plan, review.happened.shows_presence
    staff, column = (plan.table, "planned") if plan else (review.staff, "needed")
    goal = f"For {goals.level:.0%} within {goals.within:g} s"
    needed, erlang, present = (hours_of(staff, name) for name in (column, "needed", "present"))
    if review.staff_doubt:
        yield f"Erlang's formulas give no guide to this team's staff: {review.staff_doubt}."
        return
    if plan:
        worst, best = plan.daily_range
        yield (
            f"{goal} on the later days, plan {counted(needed, 'hour')} ({present:,} worked; "
            f"Erlang C: {erlang:,}). Replayed, they take {plan.level:.0%} in time ({worst:.0%} to "
            f"{best:.0%} by day){_how_sure(review, plan)}."
        )
    else:
        worked = f"; {present:,} were worked" if is_known else ""
        yield (
            f"{goal}, Erlang C asks for {counted(needed, 'hour')} on the line{worked}. "
            "No replay has checked that figure."
        )
        if review.meets_goal and is_known and needed > SOME_SLACK * present:
            yield "The log met the goal with less, so it asks for more than it takes."
    if goals.shrinkage:
        scheduled = hours_of(staff, "planned_to_schedule" if plan else "to_schedule")
        yield f"With {goals.shrinkage:.0%} shrinkage, schedule {scheduled:,}."
    lack = (staff[column] - staff["present"])[staff["recorded_level"] < goals.level]
    if lack.max() >= 1:
        (weekday, time), row = lack.idxmax(), staff.loc[lack.idxmax()]
        days = " of the later days" if plan else ""
        yield (
            f"The largest gap{days} is on {weekday} {time}: {row[column]:.0f} {column}, "
            f"{row['present']:.1f} present, and {row['recorded_level']:.0%} taken in time."
        )


def _how_sure(review: Review, plan: StaffPlan) -> str:
    trust = review.trust
    if "service_level" in trust.unsure:
        gap = trust.recorded.service_level - trust.replayed.service_level
        return f"; the truth may be {100 * abs(gap):.0f} points {'more' if gap > 0 else 'less'}"
    return ", which misses the goal" if plan.level < review.goals.level - LEVEL_TOLERANCE else ""
