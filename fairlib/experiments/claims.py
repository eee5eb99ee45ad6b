"""Claims about a chapter's own example, which a reader's values need not bear out."""

from collections.abc import Callable
from typing import Any


def remarks(at_defaults: bool) -> Callable[[Any, str], None]:
    """Return `remark(holds, claim)`, for claims that only the default example must bear out.

    Parameters
    ----------
    at_defaults : bool
        Whether the chapter's parameters are those that its text was written for. A false claim
        then raises AssertionError. Otherwise it is reported in one printed line.
    """

    def remark(holds: Any, claim: str) -> None:
        if holds:
            return
        if at_defaults:
            raise AssertionError(f"This run does not bear out that {claim}.")
        print(f"Unlike the defaults, these values do not bear out that {claim}.")

    return remark
