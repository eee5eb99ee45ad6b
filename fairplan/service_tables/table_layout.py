"""Find a table of durations, and its labels, among a sheet's titles, totals and remarks."""

import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from fairlib import InputError
from fairlib.toolkit import listed
from fairplan.cells.durations import UNIT_WORDS
from fairplan.cells.remarks import Remarks, counted
from fairplan.logs.averages import find_averages
from fairplan.service_tables.table_demand import demand_labels, period_of
from fairplan.tables.column_names import roles_named, squashed
from fairplan.tables.columns import find_header
from fairplan.tables.labels import clean, is_total, spelling_key
from fairplan.tables.other_exports import refuse_roster
from fairplan.tables.sheets import HEAD_ROWS, Rows, open_sheet, padded
from fairplan.tables.style import Style

_CANNOT = re.compile(
    r"-*|\+?inf(inity)?|∞|#?n/?a|nan|x|no|none|never|can(not|'t)( do)?"
    r"|(not |un)(able|trained|qualified|skilled|eligible)"
)
_FAILED_FORMULA = re.compile(r"#[A-Z/0]+[!?]")
_RATE = re.compile("fte|.*per(hour|week|month|year)")
_PAIR_ROLES = ("worker", "task_type", "duration")


def looks_like_table(source: Any, style: Style) -> bool:
    """Return whether a file holds durations by worker and type, rather than a row per task.

    If the user named columns, it can only be a table by being an export of averages.
    """
    opened = open_sheet(source, style, Remarks())
    if find_averages(opened, style.given):
        return True
    if style.given:
        return False
    rows = opened.rows(HEAD_ROWS)
    if any(_is_log_header(row) for row in rows[:50]):
        return _widened(rows) is not None or _has_each_worker_once(rows)
    header = find_header(opened, {})
    if header.stamps():
        return False
    if roles_named(header.names) == {"worker"} and not header.has_telling("duration"):
        workers = header.filled(header.candidates("worker", set())[0][0])
        if len(workers) > 1 and workers.is_unique:
            return True
    past_label = [[cell for cell in row if cell][1:] for row in rows]
    of_durations = [all(map(is_value, cells)) for cells in past_label if cells]
    return 2 * sum(of_durations) >= len(of_durations)


def _is_log_header(row: list[str]) -> bool:
    roles = roles_named(row)
    is_one_queue = roles == {"worker", "duration"} and len(row) == 2
    return len(roles) > 2 or is_one_queue


def _has_each_worker_once(rows: Rows) -> bool:
    """Whether two columns, of workers and durations, are a table with one type."""
    names = [row[0] for row in rows if any(row)]
    return max(map(len, rows)) == 2 and len(set(names)) == len(names)


def means_cannot(text: str) -> bool:
    """Return whether a cell says that the worker cannot do the type."""
    return bool(_CANNOT.fullmatch(spelling_key(text)))


def is_value(text: str) -> bool:
    """Whether a cell could be a duration or a mark for "cannot", rather than a name."""
    words = re.findall(r"[^\W\d]+", text.lower())
    is_amount = re.match(r"[-.,]?\d(?!\d*[-/]\d)", text) and all(
        w in UNIT_WORDS or w == "e" for w in words
    )
    return bool(is_amount) or means_cannot(text)


def find_table(
    rows: Rows, has_header: bool, needs_demand: bool, remarks: Remarks
) -> tuple[pd.DataFrame, str, list[str]]:
    """Return the labelled cells, the text in the corner and the titles above."""
    rows = [[clean(cell) for cell in row] for row in rows if re.search(r"\w", "".join(row))]
    if not rows:
        raise InputError("The table is empty. Give workers × types of mean durations.")
    if wide := _widened(rows):
        rows, has_header = wide, False
    top = 0 if has_header else _header_row(rows)
    titles = [cell for row in rows[:top] for cell in row if cell]
    rows, width = rows[top:], max(map(len, rows[top:]))
    if not has_header and rows[0][0] and all(is_value(cell) for row in rows[:2] for cell in row):
        return _unlabelled(rows, top, remarks), "", titles
    if len(rows[0]) == width - 1 and not roles_named(rows[0][:1]) and rows[0][0]:
        rows[0] = ["", *rows[0]]  # as R writes a table, with no corner
    grid = padded(rows, width)
    grid = grid.loc[:, (grid != "").any()]
    corner, *names = grid.iloc[0]
    refuse_roster(names)
    if corner and not roles_named([corner]) and all(name[:1].isdigit() for name in names):
        remarks.warnings.append(
            f"The first row, {listed([corner, *names], 4)}, was read as names. If it holds "
            "durations, put a row of names above it."
        )
    body = grid.iloc[1:]
    side = _column_of_names(body, corner)
    cells = body.drop(columns=side).set_axis(body[side].to_list())
    cells = cells.set_axis(grid.iloc[0].drop(side).to_list(), axis=1)
    demand = demand_labels(cells, needs_demand)
    cells = _without_extras(cells, "row", demand, remarks)
    cells = _without_extras(cells.T, "column", demand, remarks).T
    return cells, grid.loc[0, side], titles


def _column_of_names(body: pd.DataFrame, corner: str) -> int:
    """Return the first column, unless it holds durations and another holds distinct words."""
    first = body.columns[0]
    holds_words = not body[first].map(is_value).all()
    holds_ids = body[first].str.fullmatch(r"\d+").all() and roles_named([corner])
    if holds_words or holds_ids:
        return first
    for column, cells in body.items():
        if cells.is_unique and not cells.map(is_value).any():
            return column
    return first


def _widened(rows: Rows) -> Rows | None:
    """Rewrite one row per worker and type as workers × types; None for any other layout."""
    top = next((n for n, row in enumerate(rows[:50]) if len(roles_named(row)) > 2), None)
    if top is None or roles_named(rows[top]) != set(_PAIR_ROLES):
        return None
    names = rows[top]
    places = [
        [n for n, name in enumerate(names) if role in roles_named([name])] for role in _PAIR_ROLES
    ]
    if any(len(found) > 1 for found in places):
        return None
    worker, task_type, duration = (found[0] for found in places)
    body = padded([row for row in rows[top + 1 :] if any(row)], len(names))
    for side in (worker, task_type):
        body[side] = body[side].groupby(body[side].map(spelling_key)).transform("first")
    if body.empty or body.duplicated([worker, task_type]).any():
        return None
    wide = body.set_index([worker, task_type])[duration].unstack(fill_value="")
    wide = wide.loc[body[worker].unique(), body[task_type].unique()]
    heading = [*rows[:top], [names[duration]], ["worker", *wide.columns]]
    return heading + wide.reset_index().to_numpy().tolist()


def _header_row(rows: Rows) -> int:
    """Return the last row of names above the durations, or else the first row of durations."""

    def holds_durations(row: list[str]) -> bool:
        is_comment = row[0].startswith("#") or row[0].endswith(":")
        return not is_comment and any(is_value(cell) for cell in row[1:] if cell)

    def holds_names(row: list[str]) -> bool:
        return any(cell.strip("()[]").lower() not in UNIT_WORDS for cell in row[1:] if cell)

    first = next((n for n, row in enumerate(rows) if holds_durations(row)), len(rows) - 1)
    corner, *cells = rows[first]
    is_corner = not corner or roles_named([corner]) & {"worker", "task_type"}
    are_ids = is_corner and all(cell.isdigit() for cell in cells)
    if are_ids and len(rows) > first + 1:
        return first
    last = next((n for n in reversed(range(first)) if holds_names(rows[n])), first)
    # Under the workers' heading, a row whose words cannot name the columns is a worker's.
    above, own = rows[last - 1], rows[last]
    is_heading = all(above) and "worker" in roles_named(above[:1])
    is_under_heading = last > 0 and is_heading and len(own) == len(above)
    names_every_column = len(set(own[1:]) - {""}) >= len(above) - 1
    return last - 1 if is_under_heading and own[0] and not names_every_column else last


def _unlabelled(rows: Rows, top: int, remarks: Remarks) -> pd.DataFrame:
    block = [row for row in rows if len(row) == len(rows[0])]
    grid = padded(block, len(rows[0]))
    grid = grid.loc[:, (grid != "").any()]
    remarks.warnings.append(
        f"The table has no labels, so its rows and columns were numbered from 1; "
        f"{counted(top + len(rows) - len(block), 'line')} of another width left out. If its first "
        "row and column are ids, write 'worker' in the corner."
    )
    numbers = [[str(n + 1) for n in range(size)] for size in grid.shape]
    return pd.DataFrame(grid.to_numpy(), *numbers)


def _without_extras(
    cells: pd.DataFrame, kind: str, demand: list[str], remarks: Remarks
) -> pd.DataFrame:
    """Leave out rows of totals, of rates other than the `demand`, and of only words."""

    def is_extra(name: str, row: np.ndarray) -> bool:
        only_words = any(row) and not any(
            is_value(cell) or _FAILED_FORMULA.fullmatch(cell) for cell in row if cell
        )
        is_rate = bool(_RATE.fullmatch(squashed(name)) or period_of(name))
        return is_total(name) or (is_rate and name not in demand) or only_words

    extra = np.array(list(map(is_extra, cells.index, cells.to_numpy())), dtype=bool)
    if extra.all():
        raise InputError(
            "Found no durations in the table. Give one row per worker and one column per type, "
            "with their names in the first column and row."
        )
    if extra.any():
        remarks.warnings.append(
            f"Left out the {kind} {listed(cells.index[extra])}: a total, a rate, or only words."
        )
    names = cells.index[~extra]
    if "" in names:
        raise InputError(f"A {kind} of the table has durations but no name. Give it one.")
    if repeated := [key for key, n in Counter(map(spelling_key, names)).items() if n > 1]:
        raise InputError(
            f"More than one {kind} is called {listed(repeated)}. Rename or merge them; if the file "
            "has one row per task, read it as a log."
        )
    return cells[~extra]
