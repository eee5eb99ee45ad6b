"""Settle which columns make a log, and tell the user which they are."""

import re
from itertools import product

from fairlib import InputError
from fairlib.toolkit import listed
from fairplan.cells.remarks import Doubt, Options, Question, Remarks, as_flags, option
from fairplan.logs.averages import holds_averages
from fairplan.logs.event_names import with_event_columns
from fairplan.logs.phones.systems import PhoneSystem
from fairplan.logs.task_table import ONE_TYPE
from fairplan.tables import cell_kinds
from fairplan.tables.column_names import TIME_ROLES, USUAL_NAMES, is_usual, spaced
from fairplan.tables.columns import Header, Positions, find_columns, taken_by
from fairplan.tables.labels import spelling_key
from fairplan.tables.log_files import Export
from fairplan.tables.log_values import Unit, Values
from fairplan.tables.other_exports import is_interval_report, refuse_day_totals, refuse_other_export
from fairplan.tables.style import Style

Guesses = dict[str, tuple[str, ...]]

_HOUR = r"\b(hour|hr|stunde|uur)\b"
_GIVE_DURATIONS = ("duration", "start", "end")
_CHANGE_THE_WORK = (*_GIVE_DURATIONS, "worker", "task_type", "arrival", "wait", "handover")


def log_columns(
    header: Header, style: Style, system: PhoneSystem | None, remarks: Remarks
) -> Positions:
    """Return the columns by role, or say what the file is if it is not a log."""
    given = _column_of_statuses(header, style) | dict(style.given)
    if system:
        remarks.notes.append(f"The file has the layout of {system.name}.")
        return find_columns(header, {**given, **system.headings}, roles=["priority"])
    if "worker" not in given and is_interval_report(header):
        refuse_other_export(header)
    found = find_columns(header, given)
    if holds_averages(header, found):
        raise InputError(
            f"Each row sums up '{header.names[found['count'][0]]}' tasks, so this is a table of "
            "averages and not a log. Read it with read_table (--kind table)."
        )
    refuse_day_totals(header, found)
    count = found.pop("count", None)
    if count and not {"arrival", "start", "end"} & set(found):
        remarks.doubt(
            Doubt.WORK,
            f"Each row was read as one task. If it sums up '{header.names[count[0]]}' tasks, use "
            f"read_table with {option('count')}.",
        )
    found = with_event_columns(header, found, given)
    if "date" in found and not {"arrival", "start", "end"} & set(found):
        found["arrival"] = found.pop("date")
    if len(found.get("arrival", [])) == 1 and not {"start", "end"} & set(found):
        found["arrival"] += _column_of_hours(header, found, "arrival" in given, remarks)
    _check_complete(header, found)
    return found


def describe_columns(values: Values, remarks: Remarks) -> str:
    """Return the column of each role in words, and remark on any doubtful unit among them."""
    roles = [role for role in ("worker", "task_type", *TIME_ROLES) if role in values.columns]
    described = []
    for role in dict.fromkeys([*roles, *values.columns]):
        names = " + ".join(repr(cells.name) for cells in values.columns[role])
        unit = values.units.get(role, Unit("", True))
        described.append(f"{role.replace('_', ' ')} {names} {unit.words}".rstrip())
        if unit.doubt:
            remarks.doubt(Doubt.UNIT, unit.doubt)
    return ", ".join(described)


def guessed_columns(values: Values) -> Guesses:
    """Return the names of the columns in use that the user did not choose, by role."""
    names = {role: tuple(str(c.name) for c in cells) for role, cells in values.columns.items()}
    stated = values.style.given.keys() - values.style.inferred
    guesses = {role: own for role, own in names.items() if role not in stated}
    if "duration" not in names and {"start", "end"} & set(guesses):
        guesses["duration"] = names.get("start", ()) + names.get("end", ())
    return guesses


def remark_on_guesses(export: Export, values: Values, remarks: Remarks) -> None:
    """Say which columns were a guess, and what else they could have been."""
    header, found, given = export.header, export.found, values.style.given
    taken = taken_by(found)
    in_use = (role for role in found if role in values.columns and role not in given)
    names = {role: header.names[found[role][-1]] for role in in_use}
    for role, name in names.items():
        if role in _CHANGE_THE_WORK and not any(is_usual(other, name) for other in USUAL_NAMES):
            about = Doubt.WORK if role in _GIVE_DURATIONS else Doubt.COLUMN
            remarks.doubt(about, f"Guessed '{name}' for {option(role)}.")
    for role in ("task_type", "duration"):
        if role in names:
            chosen = header.sample[found[role][0]]
            others = [n for group in header.candidates(role, taken) for n in group]
            if rivals := [header.names[n] for n in others if not header.sample[n].equals(chosen)]:
                remarks.notes.append(
                    f"The {role.removeprefix('task_')} could also be "
                    f"{listed(dict.fromkeys(rivals))}: see {option(role)}."
                )
    if "task_type" not in values.table and "task_type" not in given:
        said = f"Found no column of types, so every task is of the type '{ONE_TYPE}'"
        free = [n for n, name in enumerate(header.names) if name and n not in taken]
        if fitting := [header.names[n] for n in free if header.suits(n, "task_type")]:
            way_out = f"if it is one of {listed(fitting, 5)}, name it with {option('task_type')}"
            remarks.doubt(Doubt.COLUMN, f"{said}; {way_out}.")
        else:
            remarks.notes.append(f"{said}.")
    if not set(TIME_ROLES) & {*found, *given} and (stamps := header.others("arrival", taken)):
        way_out = f"if it is one of {listed(stamps, 5)}, name it with {option('arrival')}"
        remarks.doubt(Doubt.TIME, f"Found no column of times; {way_out}.")
    passed = [] if {"handover", "event"} & set(found) else header.usual("handover", taken)
    if passed and header.suits(passed[-1], "handover"):
        remarks.warnings.append(
            f"Tasks last as you stated, also past a hand-over in '{header.names[passed[-1]]}'. "
            f"To end them there, name it with {option('handover')}."
        )


def _check_complete(header: Header, found: Positions) -> None:
    faults = []
    if "worker" not in found:
        faults.append(f"Found no column for the worker: name it with {option('worker')}.")
    if not {"duration", "event"} & set(found) and not {"start", "end"} <= set(found):
        times = header.times()
        only = f", only the times in {listed(times)}" if times else ""
        ends = " and ".join(option(role) for role in ("start", "end") if role not in found)
        faults.append(
            f"Found no durations{only}. Name their column with {option('duration')}, or give "
            f"{ends}; if the log has neither, export it again with the time at which work on each "
            "task began and ended."
        )
        if "task_type" not in found and not header.stamps():
            faults.append(f"Name any column of types with {option('task_type')}.")
            faults.append(
                "If the file is a table of workers × types, use read_table (--kind table)."
            )
    if faults:
        refuse_other_export(header)
        cause = " ".join([*faults, header.listing()])
        raise Question(cause, _completions(header, found), must_ask=True)


def _completions(header: Header, found: Positions) -> list[Options]:
    """Return each way to fill the missing roles from the columns that have none."""

    def ways(*roles: str) -> list[Options]:
        missing = [role for role in roles if role not in found]
        choices = product(*(header.others(role, taken_by(found)) for role in missing))
        distinct = (names for names in choices if len({*names}) == len(names))
        return [dict(zip(missing, names, strict=True)) for names in distinct]

    if {"duration", "event"} & set(found) or {"start", "end"} <= set(found):
        by_work = [["worker"]]
    else:
        by_work = [["worker", "start", "end"], ["worker", "duration"]]
    if not set(TIME_ROLES) & set(found) and header.stamps():
        by_work[-1].append("arrival")
    return [way for roles in by_work for way in ways(*roles)]


def _column_of_statuses(header: Header, style: Style) -> Options:
    """Return the outcome as the column that holds the statuses which the user named."""
    wanted = set(map(spelling_key, [*style.lost, *style.no_work]))
    positions = range(len(header.names)) if wanted else []
    for n in sorted(positions, key=lambda n: not is_usual("outcome", header.names[n])):
        held = map(spelling_key, header.filled(n).unique())
        if header.suits(n, "outcome") and wanted.intersection(held):
            # A column of types may hold one that is no work, such as "Break".
            is_types = not style.lost and [n] in header.candidates("task_type", set())[:1]
            return dict.fromkeys(["outcome", *["task_type"] * is_types], header.names[n])
    return {}


def _column_of_hours(
    header: Header, found: Positions, is_given: bool, remarks: Remarks
) -> list[int]:
    """Return the hours that complete a guessed column of dates, or else offer likely ones."""
    (date,) = found["arrival"]
    cells = header.filled(date)
    are_numbered = is_usual("date", header.names[date]) and cells.str.fullmatch(r"\d{5,8}").all()
    if not (are_numbered or cell_kinds.are_dates(cells)) or date in header.stamps():
        return []
    free = [n for n in range(len(header.names)) if n not in taken_by(found)]
    for n in (n for n in free if cell_kinds.are_times_of_day(header.filled(n))):
        if re.search(_HOUR, spaced(header.names[n])) and not is_given:
            return [n]
        both = as_flags({"arrival": [header.names[date], header.names[n]]})
        remarks.doubt(Doubt.TIME, f"'{header.names[date]}' has no time of day; {both} adds one.")
    return []
