"""What a review is asked."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

from fairlib import InputError
from fairlib.toolkit import check_choice, check_number
from fairplan.advice.erlang import check_goal
from fairplan.advice.review.routers import ROUTERS

MOST_GROWTH = 2.0


@dataclass(frozen=True)
class Goals:
    """The service goal and the changes to try; `advise` describes each."""

    level: float
    within: float
    shrinkage: float
    growth: float
    weights: Mapping[Hashable, float] | None
    router: str | None = None

    def __post_init__(self) -> None:
        check_goal(self.level, self.within, self.shrinkage)
        if self.router is not None:
            check_choice("router", self.router, ROUTERS)
        if check_number("growth", self.growth) > MOST_GROWTH:
            raise InputError(
                f"growth is a share up to {MOST_GROWTH:g}, such as 0.1 for 10%, not {self.growth}."
            )
