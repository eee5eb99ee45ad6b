"""From a log's values to its two tables: the tasks served, and the callers who gave up."""

import pandas as pd

from fairlib import InputError
from fairlib.toolkit import listed
from fairplan.cells.remarks import Remarks, counted, option
from fairplan.logs.lost_callers import apply_stated_names, take_lost_callers
from fairplan.tables.labels import is_total, spelling_key
from fairplan.tables.log_values import LONGEST, Values, as_timedeltas, seconds_between
from fairplan.tables.row_tally import Tally, is_blank

ONE_TYPE = "all"
UNTYPED = "untyped"
_ROUNDING_SECONDS = 2  # by which a start may precede its arrival


def make_tables(values: Values, tally: Tally) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the tasks and the callers who gave up, and count every other row."""
    table, columns, remarks = values.table, values.columns, tally.remarks
    if "duration" not in table and not {"start", "end"} <= set(table):
        raise InputError(f"Found no durations. {' '.join(remarks.warnings)}")
    _credit_first_names(table, remarks)
    apply_stated_names(values, tally)
    _settle_durations(table, tally)
    lost = take_lost_callers(values, tally)

    sources = columns.get("duration") or [columns["start"][-1], columns["end"][-1]]
    tally.drop("no worker", table["worker"].isna())
    tally.drop_unreadable("duration", ~(table["duration"].abs() < LONGEST), sources)
    tally.drop("zero duration", table["duration"] == 0)
    tally.drop("negative duration", table["duration"] < 0)
    if not {"arrival", "start", "end"} & set(table):  # or else a total shows by having no time
        rows = table["worker"].value_counts()
        tally.drop("total", table["worker"].isin(list(filter(is_total, rows.index[rows == 1]))))
    tally.check_any_left()
    if "wait" in columns:
        unreadable = tally.kept & ~is_blank(columns["wait"][0]) & ~(table["wait"] >= 0)
        tally.warn_unreadable("wait", table.index[unreadable], columns["wait"])

    tasks = _with_arrivals(table[tally.kept], values, remarks)
    if tasks["arrival"].dtype.kind == "M" and tasks["arrival"].notna().any():
        source = next(columns[role] for role in ("arrival", "start", "end") if role in columns)
        undated = tasks["arrival"].isna().reindex(table.index, fill_value=False)
        tally.drop_unreadable("time", undated, source)
        tasks = tasks[tasks["arrival"].notna()]
    elif {"arrival", "start", "end"} & set(table):
        advice = (
            "" if "date" in values.style.given else f" Name their column with {option('date')}."
        )
        remarks.warnings.append(f"The times have no dates.{advice}")

    if untyped := sum(int(t["task_type"].isna().sum()) for t in (tasks, lost) if "task_type" in t):
        remarks.notes.append(f"{counted(untyped, 'task')} with no type form the type '{UNTYPED}'.")
    return (
        _finished(tasks, ["worker", "task_type", "arrival", "duration", "start", "wait"], values),
        _finished(lost, ["task_type", "arrival", "wait"], values),
    )


def lost_table(values: Values, types: pd.Series, tally: Tally) -> pd.DataFrame:
    """Return the rows of a file of callers who gave up, spelt as the `types` of the work are."""
    table, names = values.table, types.unique()
    table[["worker", "duration"]] = float("nan")
    if "task_type" in table and list(names) != [ONE_TYPE]:
        spellings = {spelling_key(name): name for name in names}
        respelt = table["task_type"].map(spelling_key, na_action="ignore").map(spellings)
        table["task_type"] = respelt.astype("str").fillna(table["task_type"])
    else:
        table["task_type"] = names[0] if len(names) == 1 else UNTYPED
    lost = take_lost_callers(values, tally)
    tally.drop("no worker", tally.kept)
    lost = _finished(lost, ["task_type", "arrival", "wait"], values)
    if len(lost) and lost["arrival"].isna().all():
        tally.remarks.warnings.append("The lost callers' times have no dates. Add a column 'Date'.")
    if unserved := set(lost["task_type"]) - set(names):
        tally.remarks.warnings.append(
            f"Callers gave up on {listed(sorted(unserved), 5)}, which nobody served. Give both "
            f"files one column of types, and name it with {option('task_type')}."
        )
    return lost


def _credit_first_names(table: pd.DataFrame, remarks: Remarks) -> None:
    """Give a call that lists its workers, as in "Avo; Bex", to the first, and its first queue."""
    names = set(table["worker"].dropna().unique())
    if not any(";" in name and names & set(map(str.strip, name.split(";"))) for name in names):
        return
    shared = counted(int(table["worker"].str.contains(";").sum()), "task")
    remarks.notes.append(f"{shared} with several workers went to the first, and the first type.")
    for role in {"worker", "task_type"} & set(table):
        table[role] = table[role].str.replace(r"\s*;.*", "", regex=True)


def _settle_durations(table: pd.DataFrame, tally: Tally) -> None:
    if "duration" not in table:
        table["duration"] = seconds_between(table, "start", "end")
    until_handover = seconds_between(table, "start", "handover")
    is_cut = (until_handover >= 0) & ~(until_handover > table["duration"])
    table["duration"] = table["duration"].mask(is_cut, until_handover)
    if cut := int((is_cut & tally.kept).sum()):
        tally.remarks.notes.append(f"A hand-over ends {counted(cut, 'task')}.")


def _with_arrivals(tasks: pd.DataFrame, values: Values, remarks: Remarks) -> pd.DataFrame:
    """Fill in arrival, start and wait from each other, as far as the log gives them."""
    if "wait" in tasks:
        tasks = tasks.assign(wait=tasks["wait"].where(tasks["wait"].between(0, LONGEST)))
    has_arrival = "arrival" in tasks and not _is_only_a_date(tasks, remarks)
    if "end" in tasks and ("start" in tasks or not has_arrival):
        by_end = tasks["end"] - as_timedeltas(tasks["duration"])
        tasks = tasks.assign(start=tasks["start"].fillna(by_end) if "start" in tasks else by_end)

    if has_arrival and "start" in tasks:
        return _with_both_times(tasks, values, remarks)
    if has_arrival:
        if "wait" not in tasks:
            return tasks
        remarks.notes.append("Each start was derived: the arrival plus the wait.")
        return tasks.assign(start=tasks["arrival"] + as_timedeltas(tasks["wait"].fillna(0)))
    if "start" not in tasks:
        return tasks.assign(arrival=pd.NaT)
    if "wait" in tasks:
        remarks.notes.append("Each arrival was derived: the start of work less the wait.")
        return tasks.assign(arrival=tasks["start"] - as_timedeltas(tasks["wait"].fillna(0)))
    remarks.notes.append("With no arrival column, a task counts as arriving when work starts.")
    return tasks.assign(arrival=tasks["start"]).drop(columns="start")


def _with_both_times(tasks: pd.DataFrame, values: Values, remarks: Remarks) -> pd.DataFrame:
    """Keep two of arrival, start and wait, those that the user named first; derive the third."""
    arrival, start, given = tasks["arrival"], tasks["start"], values.style.given
    never_queued = is_blank(values.columns["arrival"][-1][tasks.index])
    arrival = arrival.mask(never_queued, start)
    wait = (start - arrival).dt.total_seconds()
    if "wait" in tasks and ("wait" in given or "arrival" not in given):
        written = as_timedeltas(tasks["wait"])
        wait = tasks["wait"].fillna(wait)
        if "arrival" in given and "start" not in given:
            remarks.notes.append("Each start was derived: the arrival plus the wait.")
            arrival = arrival.mask(never_queued, (start - written).fillna(start))
            start = (arrival + written).fillna(start)
        else:
            remarks.notes.append("Each arrival was derived: the start of work less the wait.")
            start = start.fillna(arrival + written)
            arrival = (start - written).fillna(arrival)
    else:
        remarks.notes.append("Each wait was derived: the time from arrival to start.")
        is_unknown = "event" in values.columns  # the arrival may predate the log
        if count := int(never_queued.sum()):
            said = "had an unknown wait" if is_unknown else "never queued"
            remarks.notes.append(f"{counted(count, 'task')} with no arrival {said}.")
        wait = wait.mask(never_queued & is_unknown)

    is_rounding = wait.between(-_ROUNDING_SECONDS, 0)
    arrival, wait = arrival.mask(is_rounding, start), wait.mask(is_rounding, 0.0)
    if early := int((wait < 0).sum()):
        remarks.warnings.append(
            f"Work starts before the arrival in {counted(early, 'row')}, whose wait is left "
            "unknown. Check that both columns are on one clock."
        )
    return tasks.assign(arrival=arrival, start=start.fillna(arrival), wait=wait.where(wait >= 0))


def _is_only_a_date(tasks: pd.DataFrame, remarks: Remarks) -> bool:
    """Whether arrivals lack the time of day that starts have, and so would give false waits."""

    def is_whole_days(role: str) -> bool:
        moments = tasks[role].dropna()
        return bool((moments == moments.dt.floor("D")).all())

    if len(tasks) > 1 and "start" in tasks and is_whole_days("arrival") > is_whole_days("start"):
        remarks.notes.append("The arrivals have no time of day, so they were not used.")
        return True
    return False


def _finished(rows: pd.DataFrame, names: list[str], values: Values) -> pd.DataFrame:
    """Return the named columns and the priority, with every type named and on the wall clock."""
    types = rows["task_type"].fillna(UNTYPED) if "task_type" in rows else ONE_TYPE
    rows = rows.assign(task_type=types).astype({"task_type": "str"})
    if rows["arrival"].dtype.kind != "M":
        rows = rows.assign(arrival=pd.NaT).drop(columns="start", errors="ignore")
    moments = {role: values.to_wall(rows[role]) for role in ("arrival", "start") if role in rows}
    return rows.assign(**moments).filter([*names, "priority"]).reset_index(drop=True)
