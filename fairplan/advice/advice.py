"""What `advise` finds."""

import math
import os
from dataclasses import dataclass
from pathlib import Path

from fairplan.advice.review.review import Review
from fairplan.advice.steady import objections
from fairplan.advice.steady.comparison import (
    FIXED_SHARES,
    TODAY,
)
from fairplan.advice.steady.figures import SteadyFigures

STOPPED = "the log seems to be misread"


@dataclass(frozen=True, eq=False, repr=False)
class Advice(SteadyFigures):
    """Routing and staffing advice. Made by `advise`; printing it gives a short summary.

    It has all the attributes of `SteadyFigures`, which are the steady model's.
    `routing_objections` and `room_objections` say whether the log lets them stand as advice.

    Attributes
    ----------
    review : Review or None
        For a log with times: what happened, and what would help by a replay of its own days.
    stopped : str or None
        If the estimates make no sense: why, and which guess to look at. Nothing is then advised.
    """

    review: Review | None = None
    stopped: str | None = None

    @property
    def routing_objections(self) -> tuple[str, ...]:
        """Why that routing is not advice, as clauses; empty if it is."""
        return (STOPPED,) if self.stopped else tuple(objections.to_routing(self))

    @property
    def room_objections(self) -> tuple[str, ...]:
        """Why no headroom above 0 is to be counted on, as clauses; empty if it is."""
        return (STOPPED,) if self.stopped else tuple(objections.to_room(self))

    @property
    def gain_holds(self) -> bool | None:
        """Whether the routing gains beyond chance and on later data, by a model that fits the log.

        None if there was no test, or if both routings overload someone on that data.
        """
        if self.test is None or (self.recommended, FIXED_SHARES) not in self.test.index:
            return None
        waits = self.test["max_wait"].xs(FIXED_SHARES, level="dispatch")
        if waits[self.recommended] == waits[TODAY] == math.inf:
            return None
        return not self.routing_objections

    def write(self, folder: str | os.PathLike[str], overwrite: bool = False) -> list[Path]:
        """Write routing.csv, report.html, plan.json and, if tuned, policy.json; return the paths.

        Then come router-settings.csv, if settings are advised, and with a review
        staff-by-half-hour.csv. Advice that was `stopped` has only its report.

        Parameters
        ----------
        folder : path
            Made if it does not exist.
        overwrite : bool
            Whether files of those names may be replaced.
        """
        from fairplan.report.outputs import write_advice

        return write_advice(self, Path(folder), overwrite)

    def __repr__(self) -> str:
        from fairplan.report.summary import summary

        return summary(self)

    def _repr_html_(self) -> str:
        from fairplan.report.summary import summary_html

        return summary_html(self)
