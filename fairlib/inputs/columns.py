"""Find a log's header row, and the column that plays each role."""

import difflib
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fairlib.errors import InputError, listed
from fairlib.inputs.durations import UNIT_WORDS
from fairlib.inputs.labels import clean
from fairlib.inputs.remarks import option
from fairlib.inputs.sheets import Rows, padded

_UNIT = "(in)?(" + "|".join(word.replace(":", "") for word in UNIT_WORDS) + "|h?hmmss)"
_TASK = "(task|call|ticket|case|contact|request|job|issue|service|ser|work)?"
_WHEN = "(date|time|datetime|timestamp|at|on)?(utc|local)?"
# For each role, patterns for a name without spaces or punctuation: the surest first.
USUAL_NAMES = {
    "worker": (
        "(org)?(worker|agent|resource|server|operator|assignee|assignedto|handledby)(name|id)?",
        "(employee|technician|staff|rep|owner|user|person|analyst|advisor)(name|id)?",
    ),
    "task_type": (
        f"{_TASK}(type|topic|activity|category|queue|skill)(name)?|conceptname",
        f"{_TASK}(reason|kind|class)|task(name)?|operation|service",
    ),
    "duration": (
        f"(avg|average|mean|total)?{_TASK}(talk|handle|handling|processing)?duration({_UNIT})?"
        f"|(avg|average|mean|total)?(talk|handle|handling|processing|service|ser|work)time({_UNIT})?",
        f"(aht|timespent|timetaken|length)({_UNIT})?|(time|talk){_UNIT}|seconds|minutes|hours",
    ),
    "start": (f"{_TASK}(start|started|begin|answered(?=at|time)){_WHEN}",),
    "end": (
        f"{_TASK}(end|ended|exit|finish|finished|stop|disconnect){_WHEN}",
        "(complete|completed|completion)(date|time|datetime|timestamp|at|on)",
    ),
    "arrival": (
        f"{_TASK}(arrival|arrived|created|creation|opened|received|queued|initiation){_WHEN}",
        f"{_TASK}(time|timestamp|datetime)|timetimestamp",
    ),
    "date": (f"{_TASK}date", "day"),
}
TIME_ROLES = ("arrival", "start", "end")


@dataclass(frozen=True)
class Header:
    """The row of column names, with the first rows below it."""

    row: int
    names: list[str]
    sample: pd.DataFrame

    def position(self, role: str, name: Any) -> int:
        """Return the position of the column that the user named."""
        for form in (clean, squashed):
            found = [n for n, own in enumerate(self.names) if own and form(own) == form(str(name))]
            if len(found) > 1 and not self._alike(found):
                raise InputError(f"{len(found)} columns are called '{name}'. Rename all but one.")
            if found:
                return found[0]
        near = difflib.get_close_matches(str(name), self.names, n=1)
        hint = f" Did you mean '{near[0]}'?" if near else ""
        raise InputError(f"{option(role)} names no column: '{name}'.{hint} {self.listing()}")

    def usual(self, role: str, taken: set[int]) -> list[int]:
        """Return the column with a usual name for `role`: none, one, or a date and a time."""
        for pattern in USUAL_NAMES[role]:
            found = [
                n
                for n, name in enumerate(self.names)
                if n not in taken and re.fullmatch(pattern, squashed(name))
            ]
            found = [n for n in found if any(self.sample[n])] or found
            dates = [n for n in found if squashed(self.names[n]).endswith("date")]
            if role in TIME_ROLES and len(found) == 2 and len(dates) == 1:
                return sorted(found, key=lambda n: n not in dates)
            if len(found) > 1 and not self._alike(found, as_names=role in ("worker", "task_type")):
                raise InputError(
                    f"Each of {listed(self.names[n] for n in found)} could be the "
                    f"{role.replace('_', ' ')}. Choose one with {option(role)}."
                )
            if found:
                return found[:1]
        return []

    def event_column(self) -> str | None:
        """Return the column that marks rows as a start or an end, if there is one."""
        for n, name in enumerate(self.names):
            events = " ".join(self.sample[n].unique()).lower()
            if (
                re.search("event|lifecycle|transition", name.lower())
                and re.search("start|begin", events)
                and re.search(r"finish|complete|stop|end\b", events)
            ):
                return name
        return None

    def listing(self) -> str:
        """Return a sentence that names the columns."""
        return f"The columns are {listed(filter(None, self.names), 30)}."

    def _alike(self, positions: list[int], as_names: bool = False) -> bool:
        """Whether the columns say the same; an id and a name for it count as the same."""
        cells = self.sample[positions]
        if as_names:
            return bool((cells.nunique() == len(cells.drop_duplicates())).all())
        return bool((cells.nunique(axis=1) == 1).all())


def squashed(name: str) -> str:
    """Return a name in lower case with only its letters and digits."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold()) or name


def roles_named(row: Sequence[str]) -> set[str]:
    """Return the roles for which a row holds a usual name."""
    names = {squashed(cell) for cell in row}
    return {
        role
        for role, patterns in USUAL_NAMES.items()
        if any(re.fullmatch(pattern, name) for pattern in patterns for name in names)
    }


def find_header(rows: Rows, given: Mapping[str, Any]) -> Header:
    """Return the first row that names the most columns, passing over titles above it."""
    asked = {squashed(str(name)) for names in given.values() for name in _as_list(names)}

    def score(n: int) -> tuple[int, int]:
        named = len(asked & {squashed(cell) for cell in rows[n]}) + len(roles_named(rows[n]))
        return (named, 0) if named > 1 else (0, min(sum(map(bool, rows[n])), 3))

    row = max(range(min(len(rows), 50)), key=score)
    names = [clean(name) for name in rows[row]]
    return Header(row, names, padded(rows[row + 1 :], len(names)))


def find_columns(header: Header, given: Mapping[str, Any]) -> dict[str, list[int]]:
    """Return the positions of the columns for each role that the log has."""
    found = {
        role: [header.position(role, name) for name in _as_list(names)]
        for role, names in given.items()
    }
    for role, positions in found.items():
        if not 1 <= len(positions) <= (2 if role in TIME_ROLES else 1):
            raise InputError(f"Give {option(role)} one column, or for a time its date and clock.")
    for role in USUAL_NAMES:
        # Whoever names the start or the end wants the time between them.
        if role not in found and not (role == "duration" and {"start", "end"} <= set(given)):
            taken = {n for positions in found.values() for n in positions}
            if positions := header.usual(role, taken):
                found[role] = positions
    if "arrival" not in found and "start" not in found and "date" in found and "end" not in found:
        found["arrival"] = found.pop("date")
    _check_complete(header, found)
    return found


def _check_complete(header: Header, found: dict[str, list[int]]) -> None:
    faults = [
        f"Found no column for the {role.replace('_', ' ')}: name it with {option(role)}."
        for role in ("worker", "task_type")
        if role not in found
    ]
    if "duration" not in found and not ("start" in found and "end" in found):
        times = [header.names[n] for role in TIME_ROLES for n in found.get(role, [])]
        if events := header.event_column():
            faults.append(
                f"The log has no durations: start and end are on separate rows, marked in "
                f"'{events}'. Pivot it to one row per task, with a start and an end column."
            )
        else:
            only = f", only the times in {listed(times)}" if times else ""
            faults.append(
                f"Found no durations{only}. Name a column with {option('duration')}, or two with "
                f"{option('start')} and {option('end')}; if the log has neither, export it again "
                "with the time at which work on each task began and ended."
            )
    if "duration" not in found and "task_type" not in found:
        faults.append("If the file is a table of workers × types, use read_table (--kind table).")
    if faults:
        raise InputError(" ".join([*faults, header.listing()]))


def _as_list(names: Any) -> list[Any]:
    return list(names) if isinstance(names, list | tuple) else [names]
