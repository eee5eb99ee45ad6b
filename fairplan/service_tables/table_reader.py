"""Read a table of mean service times: who does what, how fast."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fairlib import InputError, Team
from fairlib.toolkit import check_choice, listed
from fairplan.cells.demand import check_hours, daily_rates, hours_long
from fairplan.cells.remarks import Doubt, Remarks, as_text, counted, option
from fairplan.logs.averages import Averages, find_averages, read_averages
from fairplan.service_tables.table_demand import demand_labels, stated_demand
from fairplan.service_tables.table_layout import find_table, is_value
from fairplan.service_tables.table_units import table_seconds, without_unit
from fairplan.tables.column_names import roles_named
from fairplan.tables.columns import find_header
from fairplan.tables.other_exports import is_interval_report, refuse_other_export
from fairplan.tables.sheets import Sheet, open_sheet
from fairplan.tables.style import Style

MAX_CELLS = 1_000_000
MAX_LINES = 10_000


class TableFacts(NamedTuple):
    """What a table does not say of itself, as for `read_table`."""

    tasks_per_day: Any = None
    hours: Sequence[int] = (0, 24)
    workers: str | None = None
    scv: Any = 1.0


def read_table(
    source: Any,
    *,
    tasks_per_day: float | Mapping[str, float] | None = None,
    hours: Sequence[int] = (0, 24),
    workers: str | None = None,
    worker: str | None = None,
    task_type: str | None = None,
    duration: str | None = None,
    count: str | None = None,
    unit: str | None = None,
    scv: Any = 1.0,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    quiet: bool = False,
) -> Team:
    """Read a table of mean durations by worker and type, and print how it was read.

    Parameters
    ----------
    source : path, file or DataFrame
        Workers × types, or one row per worker and type. At most 10,000 rows and a million cells.
        Blank, "-", "x", "n/a", "not trained" or "Inf" means "cannot".
    tasks_per_day : float or dict, optional
        Demand in all (split equally) or by type. Not needed if the table has a line for it,
        labelled "tasks per day", or per hour, week or the like.
    hours : (from, to)
        The hours of the day within which those tasks arrive.
    workers : {"rows", "columns"}, optional
        Where the workers are, if the table's labels do not tell.
    worker, task_type, duration, count : str, optional
        The columns of an export of averages, where the usual names do not settle them. Each of
        its rows holds the mean `duration` of `count` tasks, and the counts give the demand.
    unit : {"ms", "s", "min", "h", "d"}, optional
        Of bare numbers, if the table's headings do not tell. Otherwise seconds.
    scv : float or DataFrame
        Squared coefficient of variation of service time, as for `Team`.
    decimal, encoding, sheet : str, optional
        As for `read_log`.
    quiet : bool
        Print nothing.

    Returns
    -------
    Team
        Service times are in seconds, and rates in tasks per second.
    """
    remarks = Remarks()
    given = {"worker": worker, "task_type": task_type, "duration": duration, "count": count}
    style = Style(given, unit, decimal, encoding, sheet)
    team = table_team(source, style, TableFacts(tasks_per_day, hours, workers, scv), remarks)
    if not quiet:
        print(as_text(remarks.notes, remarks.warnings))
    return team


def table_team(source: Any, style: Style, facts: TableFacts, remarks: Remarks) -> Team:
    """Do the work of `read_table`, adding what it would print to `remarks`."""
    tasks_per_day, window, scv = facts.tasks_per_day, check_hours(facts.hours), facts.scv
    if isinstance(source, pd.DataFrame) and source.size:
        labelled = not all(is_value(str(cell)) for cell in source.iloc[:, 0])
        if source.index.nlevels > 1:
            raise InputError("The table has nested row labels. Give each row one plain name.")
        source = source if labelled else source.reset_index(names=source.index.name or "")
    opened = open_sheet(source, style, remarks)
    style = replace(style, separator=opened.separator)
    if export := find_averages(opened, style.given):
        averages = read_averages(opened, *export, style, remarks)
        means, mix, split = averages.means, averages.tasks, "split as the counts are"
        if tasks_per_day is None:
            tasks_per_day = _counted_demand(averages, remarks)
    elif style.given:
        raise InputError(
            "Columns are named only in an export of averages, and no column of counts was found "
            f"beside an average. Name it with {option('count')}, or read the file as a log."
        )
    else:
        is_frame = isinstance(source, pd.DataFrame)
        means, demand = _read_grid(opened, is_frame, facts, style, remarks)
        mix, split = pd.Series(1.0, means.columns), "split equally among the types"
        if tasks_per_day is None:
            tasks_per_day = stated_demand(demand, hours_long(window), style, remarks)
    remarks.notes.append(f"The task types are {listed(means.columns)}.")
    if isinstance(tasks_per_day, pd.Series):
        tasks_per_day = tasks_per_day.rename(lambda n: n if n in mix else without_unit(str(n)))
    team = Team(means, daily_rates(tasks_per_day, mix, window), scv)
    split = f", {split}" if np.isscalar(tasks_per_day) else ""
    remarks.notes.append(
        f"Demand: {team.tasks_per_day * hours_long(window) / 24:,.0f} tasks a day{split}, arriving "
        f"within {hours_long(window)} hours, in all of which everyone is on duty."
    )
    if isinstance(scv, int | float):
        remarks.notes.append(f"Service times have a squared coefficient of variation of {scv:g}.")
    return team


def _read_grid(
    sheet: Sheet, has_header: bool, facts: TableFacts, style: Style, remarks: Remarks
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return mean seconds by worker and type, and the cells of any lines that give demand."""
    rows = sheet.rows(MAX_LINES + 1)
    if len(rows) > MAX_LINES or sum(map(len, rows)) > MAX_CELLS:
        raise InputError(
            f"The table is past the limit of {MAX_LINES:,} rows or {MAX_CELLS:,} cells. "
            "If it has one row per task, read it as a log."
        )
    if is_interval_report(header := find_header(sheet, {})):
        refuse_other_export(header)
    needs_demand = facts.tasks_per_day is None
    cells, corner, titles = find_table(rows, has_header, needs_demand, remarks)
    demand = demand_labels(cells, needs_demand)
    if _workers_in(cells, corner, demand, facts.workers, remarks) == "columns":
        cells = cells.T
    is_demand = cells.index.isin(demand)
    return table_seconds(cells[~is_demand], [corner, *titles], style, remarks), cells[is_demand]


def _counted_demand(averages: Averages, remarks: Remarks) -> float:
    if averages.days is None:
        remarks.warnings.append(
            "The export does not say how many days it covers, so its counts were taken as one "
            f"day's. If they are not, give {option('tasks_per_day')}."
        )
    else:
        remarks.notes.append(f"The counts are spread over {counted(averages.days, 'day')}.")
    return float(averages.tasks.sum()) / (averages.days or 1)


def _workers_in(
    cells: pd.DataFrame, corner: str, demand: list[str], workers: str | None, remarks: Remarks
) -> str:
    def role(label: str) -> set[str]:
        unnumbered = re.sub(r"[\d\s]+$", "", without_unit(label))
        return roles_named([unnumbered]) & {"worker", "task_type"}

    down = role(re.split(r"[\\/]", corner)[0]) or role(cells.index[0])
    across = role(cells.columns[0])
    if workers is not None:
        side = check_choice("place for workers", workers, ("rows", "columns"))
    elif "worker" in down or "task_type" in across or cells.index.isin(demand).any():
        side = "rows"
    elif down or across or cells.columns.isin(demand).any():
        side = "columns"
    else:
        side = "rows"
        said = "The labels do not say which side holds the workers, so rows were assumed"
        way_out = f"Write 'worker' or 'task type' in the first cell, or give {option('workers')}"
        remarks.doubt(Doubt.COLUMN, f"{said}. {way_out}.")
    names = cells.index if side == "rows" else cells.columns
    shown = names[~names.isin(demand)]
    remarks.notes.append(f"Workers are the {side}: {listed(shown, 5)}.")
    return side
