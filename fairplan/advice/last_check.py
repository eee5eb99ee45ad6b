"""The last check before advice is given: estimates that no real team has mean a misread log."""

from collections.abc import Iterator
from dataclasses import replace

from fairlib.toolkit import listed
from fairplan.advice.advice import Advice
from fairplan.advice.staff_needed import hours_of
from fairplan.advice.steady.comparison import FIXED_SHARES, TODAY
from fairplan.cells.remarks import option
from fairplan.logs.log import Log
from fairplan.wording import length, room

IDLE, SWAMPED = 0.005, 20.0  # mean workloads: the first prints as 0%
AMPLE_ROOM = 3.0  # for more demand, as a share of it; such a team cannot also be short of staff
SHORT = 1.2  # hours needed over hours present


def checked(advice: Advice, log: Log) -> Advice:
    """Return the advice, or the same stopped. Recorded waits that a replay meets clear a log."""
    review = advice.review
    is_only_described = review and review.is_short and not advice.target.max_wait
    if advice.what_if or is_only_described or (review and review.trust.trusted):
        return advice
    if not (nonsense := [*_nonsense(advice)]):
        return advice
    review = review and replace(review, effects=())
    return replace(advice, review=review, stopped=f"As read, {nonsense[0]}. {_to_look_at(log)}")


def _nonsense(advice: Advice) -> Iterator[str]:
    busy = advice.plans[TODAY].workload.mean()
    if not IDLE <= busy <= SWAMPED:
        yield f"the team is {busy:,.0%} busy"
    waits = advice.comparison["max_wait"].xs(FIXED_SHARES, level="dispatch")
    before, after = length(waits[TODAY]), length(waits[advice.recommended])
    if before == after and not advice.routing_objections:
        yield f"the gain is too small to print, from {before} to {after}"
    review = advice.review
    if review and review.happened.shows_presence and not advice.room_objections:
        needed, present = hours_of(review.staff, "needed"), hours_of(review.staff, "present")
        if needed > SHORT * present and advice.headroom > AMPLE_ROOM and not review.staff_doubt:
            hours = f"{needed:,} hours were needed and {present:,} worked"
            yield f"{hours}, yet {room(advice.headroom)}"


def _to_look_at(log: Log) -> str:
    """Name the guesses on which a workload rests: how long tasks take, when, and whose they are."""

    def guess(role: str) -> str:
        return f" (guessed: {listed(log.guesses[role])})" if role in log.guesses else ""

    return (
        f"Look first at the durations{guess('duration')}, which average "
        f"{length(log.tasks['duration'].mean())}: {option('duration')} or {option('unit')} changes "
        f"them. Then look at the arrivals{guess('arrival')} and the workers{guess('worker')}."
    )
