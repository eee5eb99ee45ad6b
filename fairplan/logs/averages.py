"""Read an export of averages by worker as a table, weighting each row by its count of tasks."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fairlib import InputError
from fairplan.cells.durations import read_durations
from fairplan.cells.remarks import Doubt, Remarks, counted, option
from fairplan.logs.phones.systems import phone_system
from fairplan.logs.task_table import ONE_TYPE, UNTYPED
from fairplan.tables.column_names import is_average, is_sum, roles_named, squashed
from fairplan.tables.columns import Header, Positions, find_columns, find_header
from fairplan.tables.labels import is_total, read_labels
from fairplan.tables.log_files import Export
from fairplan.tables.log_values import read_seconds
from fairplan.tables.sheets import Sheet
from fairplan.tables.style import Style

_ROLES = ("worker", "task_type", "duration", "count", "date")
_TIMES = {"start", "end", "arrival"}
_FEWEST_ROWS = 6
_LONGEST_MEAN = 3_600  # seconds, past which an unlabelled time is taken for a total


class Averages(NamedTuple):
    """Mean seconds by worker and type, the tasks of each type, and the days that they span."""

    means: pd.DataFrame
    tasks: pd.Series
    days: int | None


def holds_averages(header: Header, found: Positions) -> bool:
    """Return whether each row sums up a worker's tasks: a count, and their mean or total time."""
    if not {"worker", "duration", "count"} <= set(found):
        return False
    heading = header.names[found["duration"][0]]
    return is_average(heading) or (is_sum(heading) and not _TIMES & set(found))


def find_averages(sheet: Sheet, given: Mapping[str, Any]) -> tuple[Header, Positions] | None:
    """Return the columns of an export of averages, or None if the sheet is something else."""
    header = find_header(sheet, given)
    if phone_system(header, given):
        return None
    if "count" in given:
        found = find_columns(header, given, _ROLES)
        for role in {"worker", "duration"} - set(found):
            raise InputError(f"Name the {role}'s column with {option(role)}. {header.listing()}")
        return header, found
    for role in {"count", "duration"} - set(given):
        if not (header.candidates(role, set()) or header.has_telling(role)):
            return None
    has_times = bool(_TIMES & roles_named(header.names))
    if has_times and not any(map(is_average, header.names)):
        return None
    found = find_columns(header, given, _ROLES)
    if holds_averages(header, found):
        return header, found
    # A plain "Talk time" beside a count sums up tasks too, if no worker has a second row.
    if not has_times and {"worker", "duration", "count"} <= set(found) and not header.stamps():
        labels = [found[role][0] for role in ("worker", "task_type", "date") if role in found]
        rows = header.sample.loc[header.filled(labels[0]).index, labels]
        heading = squashed(header.names[found["duration"][0]])
        if (
            "duration" in given or re.search("time|duration", heading)
        ) and not rows.duplicated().any():
            return header, found
    return None


def _grows_with(seconds: pd.Series, counts: pd.Series) -> bool:
    """Whether times are sums: they then vary far less once they are divided by their counts."""
    logs = np.log(pd.DataFrame({"whole": seconds, "each": seconds / counts})[seconds * counts > 0])
    return len(logs) >= _FEWEST_ROWS and bool(logs["each"].var() < logs["whole"].var() / 2)


def read_averages(
    sheet: Sheet, header: Header, found: Positions, style: Style, remarks: Remarks
) -> Averages:
    """Return the mean of each worker and type over all their rows."""
    export = Export(header, found, style.separator)
    export.add("", sheet, header)
    cells, tally = export.take_cells(remarks)
    columns = {role: [cells[n]] for role, (n,) in found.items()}
    rows = pd.DataFrame({"worker": read_labels(columns["worker"][0], remarks), "type": ONE_TYPE})
    if "task_type" in columns:
        rows["type"] = read_labels(columns["task_type"][0], remarks).fillna(UNTYPED)
    # Counts are whole, so a mark in one can only group thousands.
    counts = columns["count"][0].astype(str).str.replace(r"[,. ](?=\d{3}\b)", "", regex=True)
    rows["tasks"] = read_durations(counts, style.decimal, style.separator).amounts
    seconds, unit = read_seconds("duration", columns, None, style)
    if unit.doubt:
        remarks.doubt(Doubt.UNIT, unit.doubt)
    heading = header.names[found["duration"][0]]
    is_total_time = is_sum(heading)
    if not is_total_time and not is_average(heading):
        is_total_time = "count" not in style.given and seconds.median() > _LONGEST_MEAN
        is_total_time |= _grows_with(seconds, rows["tasks"])
        remarks.warnings.append(
            f"'{heading}' was read as the {'total' if is_total_time else 'mean'} time of each "
            "row's tasks. If it is not, begin its heading with 'Mean' or 'Total'."
        )
    rows["work"] = seconds if is_total_time else seconds * rows["tasks"]

    tally.drop("no worker", rows["worker"].isna())
    tally.drop("total", rows["worker"].fillna("").map(is_total) | rows["type"].map(is_total))
    tally.drop("no tasks", rows["tasks"] == 0)
    tally.drop_unreadable("count", ~(rows["tasks"] > 0), columns["count"])
    tally.drop_unreadable("duration", ~rows["work"].between(1e-9, 1e15), columns["duration"])
    tally.check_any_left()
    rows = rows[tally.kept]
    pairs = rows.groupby(["worker", "type"], sort=False)[["work", "tasks"]].sum()
    total = pairs["tasks"].sum()
    reasons = ", ".join(f"{reason} {count:,}" for reason, count in tally.dropped.items())
    remarks.notes.append(
        f"Read averages over {counted(round(total), 'task')}, {pairs['work'].sum() / total:,.1f} s "
        f"long on average: '{heading}' {unit.words}, "
        f"weighted by '{columns['count'][0].name}'. Rows left out: {reasons or 'none'}."
    )
    means = (pairs["work"] / pairs["tasks"]).unstack(sort=False)
    days = None
    if "date" in columns:
        dates = columns["date"][0][tally.kept].astype(str)
        days = dates.str.replace(r"[ T]\d\d?:\d\d.*", "", regex=True).nunique()
    tasks = pairs["tasks"].groupby("type").sum()[means.columns]
    return Averages(means.rename_axis(index=None, columns=None), tasks.rename_axis(None), days)
