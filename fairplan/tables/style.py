"""What the user stated about a file, as one record."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any
from zoneinfo import ZoneInfo

from fairlib.toolkit import check_choice
from fairplan.cells.durations import check_unit


@dataclass
class Style:
    """The options of `read_log` and `read_table`, and the separator once the file is open.

    `given` holds the names of columns by role; roles left as None are dropped. `inferred` names
    the options that the reader set in the user's place.
    """

    given: Mapping[str, Any] = field(default_factory=dict)
    unit: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    zone: ZoneInfo | None = None
    separator: str = ""
    lost: Sequence[str] = ()
    no_work: Sequence[str] = ()
    not_workers: Sequence[str] = ()
    inferred: Collection[str] = ()

    def __post_init__(self) -> None:
        self.given = {role: name for role, name in self.given.items() if name is not None}
        self.unit = check_unit(self.unit)
        if self.decimal is not None:
            check_choice("decimal mark", self.decimal, ".,")
