"""Read a work log."""

from collections import Counter
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any

import pandas as pd

from fairlib import InputError
from fairlib.toolkit import listed
from fairplan.cells.date_order import DateOrder
from fairplan.cells.remarks import Options, Remarks, option
from fairplan.cells.wall_clock import check_timezone
from fairplan.logs.checks.possible_team import Candidate, check_possible
from fairplan.logs.checks.settling import settled
from fairplan.logs.checks.showing import example_rows, status_lines
from fairplan.logs.cross_checks import check_guesses
from fairplan.logs.events import pair_events
from fairplan.logs.exports import gather_exports
from fairplan.logs.log import Log
from fairplan.logs.log_columns import describe_columns, guessed_columns, remark_on_guesses
from fairplan.logs.phones.systems import PhoneSystem
from fairplan.logs.task_table import lost_table, make_tables
from fairplan.logs.where import Condition, parse_condition
from fairplan.logs.where_operands import Operands
from fairplan.tables.columns import as_list
from fairplan.tables.log_files import Export, list_sources, naming
from fairplan.tables.log_values import Values, read_values
from fairplan.tables.other_exports import warn_of_roster
from fairplan.tables.row_tally import Tally
from fairplan.tables.style import Style

COLUMN_OPTIONS: tuple[str, ...] = ("worker", "task_type", "duration", "arrival", "start", "end")
COLUMN_OPTIONS += ("handover", "date", "wait", "outcome", "priority", "event", "case")
NAME_OPTIONS = ("lost", "no_work", "not_workers")
FILE_OPTIONS = ("unit", "decimal", "encoding", "sheet")


def read_log(
    source: Any,
    *,
    worker: str | None = None,
    task_type: str | None = None,
    duration: str | None = None,
    start: str | Sequence[str] | None = None,
    end: str | Sequence[str] | None = None,
    arrival: str | Sequence[str] | None = None,
    date: str | None = None,
    wait: str | None = None,
    handover: str | Sequence[str] | None = None,
    outcome: str | None = None,
    priority: str | None = None,
    event: str | None = None,
    case: str | Sequence[str] | None = None,
    lost: str | Sequence[str] | None = None,
    no_work: str | Sequence[str] | None = None,
    not_workers: str | Sequence[str] | None = None,
    unit: str | None = None,
    where: str | Mapping[str, Any] | None = None,
    day_first: bool | None = None,
    year_first: bool | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    quiet: bool = False,
) -> Log:
    """Read a log with a row for each task or each event, and print how it was read.

    A reading that describes no possible team gives way to the only one that does. If there is
    none, or several, the error names the options to try.

    Parameters
    ----------
    source : path, file, DataFrame, folder, or a list of those
        CSV, TSV or workbooks, each of at most 250 MB unzipped, with 5 million rows in all.
        Files that list only callers who gave up may have columns of their own.
    worker, task_type, duration : str, optional
        Column names, needed only where the usual names do not settle them. "" means none.
    start, end, arrival : str or pair of str, optional
        When work began, when it ended and when the task came in: a column, or a date column
        and a time column. Start and end can stand in for the duration.
    date : str, optional
        The column of dates, for times of day that have none.
    wait : str, optional
        The column of times spent in the line.
    handover : str or pair of str, optional
        When the task was passed on, if it was. That ends its first worker's task.
    outcome, priority : str, optional
        The column that says who gave up, in a word like "abandoned"; the column of priorities.
    event : str, optional
        In a log of events, the column that marks rows as a start or an end. `start` is their time.
    case : str or list of str, optional
        In a log of events, the columns that tell one task from another.
    lost, no_work : str or list of str, optional
        The statuses of callers who gave up, and of rows that are neither work nor demand.
    not_workers : str or list of str, optional
        Names in the column of workers that are no people, such as a menu or a bot.
    unit : {"ms", "s", "min", "h", "d"}, optional
        Of durations written as bare numbers; "min" reads 2:30 as 150 s, and "h" as 9,000 s.
    where : str or dict, optional
        The rows to keep, as for `DataFrame.query`, or as values to keep by column.
        It sees dates as dates and durations in seconds, and cannot run code. A date equals
        every moment of its day, and `index` is the row's number in the file.
    day_first : bool, optional
        Whether 01/02/2024 is in February.
    year_first : bool, optional
        Whether 24/02/01 is in 2024.
    timezone : str, optional
        The team's, like "Europe/Berlin", for times in UTC or with no offset.
    decimal : {".", ","}, optional
        The decimal mark, for numbers like 1,234.
    encoding, sheet : str, optional
        The encoding of a text file; the sheet of a workbook.
    quiet : bool
        Print nothing. The same sentences are in `Log.notes` and `Log.warnings`.

    Returns
    -------
    Log
        Durations and waits are in elapsed seconds, and times are the wall clock's.
    """
    if day_first and year_first:
        raise InputError(f"Give {option('day_first')} or {option('year_first')}, not both.")
    named: Options = {"worker": worker, "task_type": task_type, "duration": duration, "date": date}
    named |= {"arrival": arrival, "start": start, "end": end, "handover": handover, "wait": wait}
    named |= {"outcome": outcome, "priority": priority, "event": event, "case": case, "lost": lost}
    named |= {"no_work": no_work, "not_workers": not_workers, "unit": unit, "where": where}
    named |= {"day_first": day_first, "year_first": year_first, "timezone": timezone}
    named |= {"decimal": decimal, "encoding": encoding, "sheet": sheet}
    stated = {name: value for name, value in named.items() if value is not None}
    sources = list_sources(source, of_folders := Remarks())

    def read(options: Options) -> _Reading:
        return _Reading(sources, options, options.keys() - stated.keys(), deepcopy(of_folders))

    log = settled(read, stated).log()
    if not quiet:
        print(log)
    return log


class _Reading:
    """One reading of all files of a log. It raises a `Question` if it is no possible team."""

    tasks: pd.DataFrame
    gave_up: pd.DataFrame

    def __init__(
        self, sources: list[Any], options: Options, inferred: set[str], remarks: Remarks
    ) -> None:
        self.remarks, self.stated = remarks, options.keys() - inferred
        own: Options = {name: options.get(name) for name in FILE_OPTIONS}
        own |= {name: [*map(str, as_list(options.get(name, [])))] for name in NAME_OPTIONS}
        columns = {role: options.get(role) for role in COLUMN_OPTIONS}
        zone = check_timezone(options.get("timezone"))
        self.style = Style(columns, zone=zone, inferred=inferred, **own)
        self.order = DateOrder(options.get("day_first"), options.get("year_first"))
        self.condition = parse_condition(options.get("where"))
        self.dropped: Counter[str] = Counter()
        work, lost_exports, system = gather_exports(sources, self.style, self.condition, remarks)
        if system:
            inferred = {*system.headings, "unit"} - self.stated
            unit = self.style.unit or system.unit
            self.style = replace(self.style, given=system.headings, unit=unit, inferred=inferred)
        self._work(work, system)
        for export in lost_exports:
            lost = self._lost(export, self.tasks["task_type"])
            self.gave_up = (
                pd.concat([self.gave_up, lost], ignore_index=True) if len(self.gave_up) else lost
            )

    def log(self) -> Log:
        notes, warnings = dict.fromkeys(self.remarks.notes), dict.fromkeys(self.remarks.warnings)
        return Log(
            self.tasks, self.dropped, notes, warnings, self.gave_up, self.guesses, *self.shown
        )

    def _work(self, export: Export, system: PhoneSystem | None) -> None:
        remarks = self.remarks
        values, tested, tally = self._read(export)
        check_guesses(values, remarks)
        duration = "" if "duration" in values.columns else ", duration from start to end"
        remarks.notes.insert(0, f"Columns: {describe_columns(values, remarks)}{duration}.")
        if system and system.join_rows:
            if "arrival" not in values.table:
                raise InputError(f"The calls have no times. {' '.join(remarks.warnings)}")
            system.join_rows(values, tally)
        if self.condition:
            rows = tally.kept.index.to_series(name="index") + tally.files[0][1]
            tested = dict.fromkeys(self.condition.columns, rows) | tested
            if not self._filter(self.condition, tested, values, tally):
                remarks.warnings.append(f"{option('where')} left out no row. Check its spelling.")
            tally.check_any_left()
        self.guesses = guessed_columns(values)
        if "event" in values.columns:
            pair_events(values, tally)
        remark_on_guesses(export, values, remarks)
        self.tasks, self.gave_up = make_tables(values, tally)
        check_possible(Candidate(self.tasks, export, values, tally, self.stated))
        warn_of_roster(self.tasks, "task_type" in values.table, remarks)
        self.dropped.update(tally.dropped)
        self.shown = example_rows(self.tasks, tally), status_lines(values, tally)

    def _lost(self, export: Export, types: pd.Series) -> pd.DataFrame:
        remarks, names = self.remarks, [name for name, _ in export.parts]
        with naming(names[0]):
            values, tested, tally = self._read(export)
        files = listed(names, 3)
        remarks.notes.append(f"Lost callers in {files}: {describe_columns(values, remarks)}.")
        if self.condition and len(tested) == len(self.condition.columns):
            self._filter(self.condition, tested, values, tally)
        elif self.condition:
            remarks.warnings.append(f"{option('where')} passed over {files}, which lacks a column.")
        lost = lost_table(values, types, tally)
        self.dropped.update(tally.dropped)
        return lost

    def _read(self, export: Export) -> tuple[Values, dict[str, pd.Series], Tally]:
        """Return an export's values, the cells that the filter tests, and the tally of its rows."""
        cells, tally = export.take_cells(self.remarks)
        tally.check_any_left()
        columns = {role: [cells[n] for n in positions] for role, positions in export.found.items()}
        style = replace(self.style, separator=export.separator)
        values = read_values(columns, style, self.order, self.remarks)
        return values, {key: cells[n] for key, n in export.filtering.items()}, tally

    def _filter(
        self, condition: Condition, tested: dict[str, pd.Series], values: Values, tally: Tally
    ) -> int:
        """Leave out the rows that do not match, and return their number."""
        operands = Operands(values)
        roles = {cells[-1].name: role for role, cells in values.columns.items()}
        columns = {key: operands.column(own, roles.get(own.name)) for key, own in tested.items()}
        for name in (column.cells.name for column in columns.values() if column.is_length):
            self.remarks.notes.append(f"The filter compares '{name}' in seconds.")
        return len(tally.drop("excluded by where", ~condition.matches(columns, operands)))
