"""Turn a log's cells into values: names, moments on one clock, and seconds."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from fairplan.cells.date_order import DateOrder
from fairplan.cells.durations import UNIT_NAMES, UNIT_WORDS, UNITS, read_durations, unit_in
from fairplan.cells.remarks import Remarks, option
from fairplan.cells.timestamp_formats import TimeReader, timedeltas
from fairplan.cells.wall_clock import ToWall, steady_moments
from fairplan.tables.cell_kinds import spread
from fairplan.tables.column_names import LENGTH_ROLES, TIME_ROLES
from fairplan.tables.labels import read_labels, without_null_words
from fairplan.tables.style import Style
from fairplan.tables.task_clock import Columns, read_moments

LONGEST = 1e9  # seconds, past which a cell cannot be a length of time
_SPANS = {
    "duration": ("start", "end"),
    "wait": ("arrival", "start"),
    "patience": ("arrival", "end"),
}
_AS_THEY_HAPPEN = ("arrival", "start", "left", "handover", "end")


class Unit(NamedTuple):
    """How a column's unit was settled, whether the file or the user stated it, and any doubt."""

    words: str
    is_stated: bool
    doubt: str = ""


@dataclass
class Values:
    """A log's values with a column for each role, and the cells that each was read from."""

    table: pd.DataFrame
    columns: Columns
    to_wall: ToWall
    reader: TimeReader
    style: Style
    units: dict[str, Unit]

    def names(self, role: str) -> Any:
        """Return a role's column as an option would name it: one heading, or a list."""
        names = [str(cells.name) for cells in self.columns[role]]
        return names if len(names) > 1 else names[0]


def read_values(columns: Columns, style: Style, order: DateOrder, remarks: Remarks) -> Values:
    """Read every column that has a role. Differences between its moments are elapsed time."""
    for role in {*TIME_ROLES, "date", *LENGTH_ROLES} & set(columns):
        columns[role] = [without_null_words(cells) for cells in columns[role]]
    labels = [role for role in ("worker", "task_type", "priority") if role in columns]
    rows = next(iter(columns.values()))[0].index
    table = pd.DataFrame({role: read_labels(columns[role][0], remarks) for role in labels}, rows)

    unit_is_for_times = not {"duration", "wait"} & set(columns) or _cannot_be_days(columns)
    reader = TimeReader(remarks, order, style.zone, style.unit, unit_is_for_times)
    times = read_moments(columns, reader, set(style.given))
    times = {role: times[role] for role in _AS_THEY_HAPPEN if role in times}
    cases = columns.get("case", columns["worker"]) if "event" in columns else []
    moments, to_wall = steady_moments(times, style.zone, cases, remarks)
    table = table.assign(**moments)

    values = Values(table, columns, to_wall, reader, style, {})
    for role, (first, last) in _SPANS.items():
        if role in columns:
            span = seconds_between(table, first, last) if {first, last} <= set(table) else None
            table[role], values.units[role] = read_seconds(role, columns, span, style)
    return values


def seconds_between(table: pd.DataFrame, first: str, last: str) -> pd.Series:
    """Return the seconds from one column of moments to another; NaN if either is missing."""
    if first not in table or last not in table:
        return pd.Series(float("nan"), table.index)
    return (table[last] - table[first]).dt.total_seconds()


def as_timedeltas(seconds: pd.Series) -> pd.Series:
    """Return lengths that can be added to moments."""
    return pd.Series(timedeltas(seconds.clip(0, LONGEST).to_numpy(float)), seconds.index)


def _cannot_be_days(columns: Columns) -> bool:
    """Whether times written as numbers are too round, and too far apart, to be a spreadsheet's."""
    cells = {role: spread(columns[role][-1]) for role in TIME_ROLES[:3] if role in columns}
    texts = pd.DataFrame(cells).astype(str).replace(",", ".", regex=True)
    numbers = texts.apply(pd.to_numeric, errors="coerce").dropna(axis=1, how="all").dropna()
    if numbers.empty or (numbers.round(3) != numbers).any(axis=None):  # as 9:01 is of a day
        return False
    if numbers.shape[1] > 1:
        return bool((numbers.max(axis=1) - numbers.min(axis=1)).median() >= 1)
    # Whole days would repeat.
    return not (numbers % 1).any(axis=None) and numbers.duplicated().mean() < 0.5


def read_seconds(
    role: str, columns: Columns, span: pd.Series | None, style: Style
) -> tuple[pd.Series, Unit]:
    """Return a column's lengths in seconds, and how its unit was settled."""
    cells = columns[role][0]
    name = str(cells.name)
    read = read_durations(cells, style.decimal, style.separator)

    def settled(unit: str, why: str, is_stated: bool, doubt: str = "") -> tuple[pd.Series, Unit]:
        words = f"in {UNIT_NAMES[unit]} ({why})"
        return pd.Series(read.seconds(unit), cells.index), Unit(words, is_stated, doubt)

    bare = read.bare & (read.amounts > 0) & (read.amounts < LONGEST)
    if not bare.any():
        return pd.Series(read.amounts, cells.index), Unit("in the units written in its cells", True)
    heading = unit_in(name) or UNIT_WORDS.get(str(cells.iloc[0]).strip("()[] ").lower())
    is_for_others = role != "duration" and ("duration" in columns or "worker" not in columns)
    if style.unit and not (heading and is_for_others):
        return settled(style.unit, "inferred" if "unit" in style.inferred else "as asked", True)
    if heading:
        return settled(heading, "by its heading", True)
    if span is not None and (ratio := (span[bare] / read.amounts[bare]).dropna()).size:
        for unit, scale in UNITS.items():
            if 0.8 < ratio.median() / scale < 1.25:
                return settled(unit, f"by {' and '.join(_SPANS[role])}", False)
    if read.beside_hours:
        doubt = (
            f"In '{name}', {read.two_part} was read as minutes:seconds; if it is hours:minutes, "
            f"give {option('unit')} as 'h'."
        )
        return settled("s", "by its longer cells", True, doubt)
    read.refuse_two_part(f"'{name}'")
    unit = unit_in(str(columns.get("duration", [cells])[0].name)) or "s"
    doubt = f"'{name}' gives no unit, so {UNIT_NAMES[unit]} were assumed"
    return settled(unit, "assumed", False, f"{doubt}; {option('unit')} changes that.")
