"""Find a log's header row, and the column that plays each role."""

import difflib
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from fairlib import InputError
from fairlib.toolkit import listed
from fairplan.cells.remarks import Question, option
from fairplan.tables import cell_kinds
from fairplan.tables.column_names import (
    LENGTH_ROLES,
    ONLY_OVER_FEW_VALUES,
    ONLY_OVER_MOMENTS,
    TELLING_WORDS,
    TIME_ROLES,
    USUAL_NAMES,
    holds_word,
    is_average,
    is_usual,
    names_length,
    names_serial,
    roles_named,
    squashed,
)
from fairplan.tables.labels import clean, names_nothing
from fairplan.tables.sheets import HEAD_ROWS, Sheet, padded

Positions = dict[str, list[int]]

_BOTH_ENDS = {"start", "end"}
_NEARLY_ALL = 0.9  # an id may have had two names
_NEEDED = ("worker", "task_type", "duration", "start", "end", "arrival", "date", "wait")


@dataclass(frozen=True)
class Header:
    """The row of column names, and what the cells below it allow each column to be."""

    row: int
    names: list[str]
    sheet: Sheet
    _filled: dict[int, pd.Series] = field(default_factory=dict)

    @cached_property
    def sample(self) -> pd.DataFrame:
        """The cells by which the columns are judged: all, unless the file is large."""
        return padded(self.sheet.sample(self.row, len(self.names)), len(self.names))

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

    def has(self, names: Any) -> bool:
        """Return whether there is a column of this name, or of each of these."""
        return {squashed(str(name)) for name in as_list(names)} <= set(map(squashed, self.names))

    def usual(self, role: str, taken: set[int]) -> list[int]:
        """Return the column with a usual name for `role`: none, one, or a date and a time."""
        groups = self.candidates(role, taken)
        if role == "task_type":
            groups = _without_empty([self._mostly_filled(group) for group in groups]) or groups
        return self._one_of(groups[0], role, must_ask=role in _NEEDED) if groups else []

    def telling(self, role: str, taken: set[int]) -> list[int]:
        """Return the column whose cells suit `role` and whose name holds a word for it."""
        for words in TELLING_WORDS.get(role, ()):
            named = [n for n, name in enumerate(self.names) if holds_word(role, words, name)]
            if found := [n for n in named if n not in taken and self.suits(n, role)]:
                return self._one_of(found, role, must_ask=role == "worker")
        return []

    def has_telling(self, role: str) -> bool:
        """Return whether any column suits `role` and has a word for it in its name."""
        return any(
            holds_word(role, "|".join(TELLING_WORDS[role]), name) and self.suits(n, role)
            for n, name in enumerate(self.names)
        )

    def candidates(self, role: str, taken: set[int]) -> list[list[int]]:
        """Return the free columns that could play `role`, in groups from the surest name down."""
        free = {n: squashed(name) for n, name in enumerate(self.names) if n not in taken}
        groups = []
        for pattern in USUAL_NAMES[role]:
            named = [n for n, name in free.items() if re.fullmatch(pattern, name)]
            groups.append([n for n in named if self._may_fit(n, role, pattern)])
        return _without_empty(groups)

    def suits(self, position: int, role: str) -> bool:
        """Return whether the column's cells look like those of the role."""
        cells = self.filled(position)
        if role in (*TIME_ROLES, "date"):
            return cell_kinds.are_moments(cells)
        if role in LENGTH_ROLES:
            may_be_serial = role == "duration" and not names_length(self.names[position])
            is_serial = may_be_serial and cell_kinds.are_serials(cells)
            return cell_kinds.are_lengths(cells) and not is_serial
        if role == "count":
            return cell_kinds.are_counts(cells) and bool(self._mostly_filled([position]))
        if cells.empty or cell_kinds.are_written_times(cells):
            return False
        if role == "task_type" and self._is_measure(position):
            return False
        if role == "case":
            return len(cells) / 20 <= cells.nunique() < len(cells)
        return role == "worker" or cells.nunique() <= max(len(cells) / 2, 2)

    def times(self) -> list[str]:
        """Return the names of the columns that plainly hold moments."""
        named = enumerate(self.names)
        return [name for n, name in named if cell_kinds.are_written_times(self.filled(n))]

    def filled(self, position: int) -> pd.Series:
        """Return the column's cells that say something."""
        if position not in self._filled:
            cells = self.sample[position]
            blanks = [c for c in cells.unique() if not c[-1:].isdigit() and names_nothing(c)]
            self._filled[position] = cells[~cells.isin(blanks)]
        return self._filled[position]

    def stamps(self) -> list[int]:
        """Return the columns that hold dates with times of day."""
        return [n for n in range(len(self.names)) if cell_kinds.are_stamps(self.filled(n))]

    def others(self, role: str, taken: set[int]) -> list[str]:
        """Return the free columns that could play `role`, whatever they are called."""
        free = self._mostly_filled(
            [n for n, name in enumerate(self.names) if name and n not in taken]
        )
        if role == "duration":
            fitting = [n for n in free if cell_kinds.are_lengths(self.filled(n))]
            fitting = [n for n in fitting if not names_serial(self.names[n])]
        elif role in TIME_ROLES:
            fitting = [n for n in self.stamps() if n in free]
        else:
            fitting = [
                n for n in free if self.suits(n, "task_type") and self.filled(n).nunique() > 1
            ]
        return [self.names[n] for n in fitting]

    def listing(self) -> str:
        """Return a sentence that names the columns."""
        names = [name for name in self.names if name]
        if names[:1] == ["column 1"] and len(self.sample):  # which says nothing without a cell
            return f"The file has no header. Its first row is {listed(self.sample.iloc[0], 30)}."
        return f"The columns are {listed(names, 30)}."

    def _one_of(self, found: list[int], role: str, must_ask: bool) -> list[int]:
        """Choose among equally named columns by their cells, or else ask."""
        found = [n for n in found if len(self.filled(n))] or found
        dates = [n for n in found if "date" in re.sub("datetime", "", squashed(self.names[n]))]
        if role in TIME_ROLES and len(found) == 2 and len(dates) == 1:
            return sorted(found, key=lambda n: n not in dates)
        if role in TIME_ROLES:
            found = [n for n in found if self.suits(n, role)] or found
        if role == "duration":  # an average says what a total does
            found = [n for n in found if is_average(self.names[n])] or found
        if len(found) == 1 or self._alike(found, as_names=role in ("worker", "task_type")):
            return found[:1]
        if must_ask:
            raise Question(
                f"Each of {listed(self.names[n] for n in found)} could be the "
                f"{role.replace('_', ' ')}. Choose one with {option(role)}.",
                [{role: self.names[n]} for n in found],
            )
        return [] if role in _NEEDED else found[:1]

    def _may_fit(self, position: int, role: str, pattern: str) -> bool:
        """Whether the cells allow what a usual name says."""
        cells = self.filled(position)
        if cells.empty:  # a rare event may first occur further down
            is_answer = role == "start" and pattern in ONLY_OVER_MOMENTS
            return role not in ("count", "patience") and not is_answer
        if pattern in (*ONLY_OVER_MOMENTS, *ONLY_OVER_FEW_VALUES) or role in ("count", "patience"):
            return self.suits(position, role)
        if role == "duration" and not names_length(self.names[position]):
            return self.suits(position, role)
        if role in LENGTH_ROLES:
            is_dated = role == "wait" and cell_kinds.are_dates(cells)
            return bool(cells.str.contains(r"\d").any()) and not is_dated
        may_be_measure = role == "task_type" and not names_serial(self.names[position])
        return not (may_be_measure and cell_kinds.are_measures(cells))

    def _is_measure(self, position: int) -> bool:
        name, cells = self.names[position], self.filled(position)
        is_named_so = names_length(name) or any(is_usual(role, name) for role in LENGTH_ROLES)
        return cell_kinds.are_measures(cells) or (is_named_so and cell_kinds.are_lengths(cells))

    def _mostly_filled(self, positions: list[int]) -> list[int]:
        rows = max(len(self.filled(n)) for n in range(len(self.names)))
        return [n for n in positions if len(self.filled(n)) > rows / 2]

    def _alike(self, positions: list[int], as_names: bool = False) -> bool:
        """Whether the columns say the same; an id and a name for it count as the same."""
        cells = self.sample[positions]
        if as_names:
            return bool((cells.nunique() > _NEARLY_ALL * len(cells.drop_duplicates())).all())
        return bool(cells.eq(cells[positions[0]], axis=0).all(axis=None))


def find_header(sheet: Sheet, given: Mapping[str, Any]) -> Header:
    """Return the first row that names the most columns, passing over titles above it."""
    rows = sheet.rows(HEAD_ROWS)
    asked = {squashed(str(name)) for names in given.values() for name in as_list(names)}

    def score(n: int) -> tuple[int, int]:
        named = len(asked & {squashed(cell) for cell in rows[n]}) + len(roles_named(rows[n]))
        filled = sum(map(bool, rows[n]))
        return (named, 0) if named > 1 and filled > 1 else (0, min(filled, 3))

    row = max(range(min(len(rows), 50)), key=score)
    names = [clean(name) for name in rows[row]]
    return Header(row, names, sheet)


def find_columns(
    header: Header, given: Mapping[str, Any], roles: Collection[str] = USUAL_NAMES
) -> Positions:
    """Return the positions of the columns for each of `roles` that the log has."""
    found = {
        role: [header.position(role, name) for name in as_list(names)]
        for role, names in given.items()
        if names != ""  # the log has no such column
    }
    for role, positions in found.items():
        most = len(header.names) if role == "case" else 2 if role in TIME_ROLES else 1
        if not 1 <= len(positions) <= most:
            raise InputError(
                f"{option(role)} takes one column, or for a time two: its date and its clock."
            )
    settled = set(given)
    if settled >= _BOTH_ENDS:  # the user wants the time between them
        settled.add("duration")
    if {"end", "duration"} & settled:
        settled.add("handover")
    for find, known in ((header.usual, USUAL_NAMES), (header.telling, TELLING_WORDS)):
        for role in known:
            is_spare = known is TELLING_WORDS and role == "duration" and {*found} >= _BOTH_ENDS
            if role in roles and role not in {*settled, *found} and not is_spare:
                taken = taken_by(found | {"case": []})  # the worker may be part of a case's key
                if positions := find(role, taken):
                    found[role] = positions
    # In process mining, the plain timestamp beside a start is that of the completion.
    is_plain = "arrival" in found and header.names[found["arrival"][0]] == "time:timestamp"
    if is_plain and "start" in found and "end" not in found and "arrival" not in given:
        found["end"] = found.pop("arrival")
    return found


def taken_by(found: Positions) -> set[int]:
    """Return the positions of all columns that have a role."""
    return {n for positions in found.values() for n in positions}


def _without_empty(groups: list[list[int]]) -> list[list[int]]:
    return [group for group in groups if group]


def as_list(names: Any) -> list[Any]:
    """Return one name, or several, as a list."""
    return list(names) if isinstance(names, list | tuple) else [names]
