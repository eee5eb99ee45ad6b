"""Sort a log's files by layout: the work, and any that list only the callers who gave up."""

from typing import Any

from fairlib import InputError
from fairlib.toolkit import progress_bar
from fairplan.cells.remarks import Remarks, counted
from fairplan.logs.log_columns import log_columns
from fairplan.logs.lost_callers import speaks_of_leaving
from fairplan.logs.phones.systems import PhoneSystem, phone_system
from fairplan.logs.where import Condition
from fairplan.tables.column_names import TIME_ROLES
from fairplan.tables.columns import Header, Positions, find_columns, find_header, taken_by
from fairplan.tables.log_files import Export, file_names, naming
from fairplan.tables.other_exports import is_interval_report
from fairplan.tables.sheets import MAX_ROWS, check_size, open_sheet
from fairplan.tables.style import Style

_OF_LOST_CALLERS = {"task_type", "priority", "outcome", "wait", "patience"}
_OF_LOST_CALLERS |= {"date", "arrival", "left", "end"}


def gather_exports(
    sources: list[Any], style: Style, condition: Condition | None, remarks: Remarks
) -> tuple[Export, list[Export], PhoneSystem | None]:
    """Return the files with the work as one export, those of lost callers, and their system."""
    files = list(zip(file_names(sources), sources, strict=True))
    files.sort(key=lambda file: speaks_of_leaving(file[0]))
    work: Export | None = None
    lost: dict[tuple[str, ...], Export] = {}
    rows, system = 0, None
    with progress_bar(len(files), "Reading", None) as bar:
        for name, file in files:
            with naming(name):
                sheet = open_sheet(file, style, remarks)
                known = {"known": [work.header.names[n] for n in work.wanted]} if work else {}
                header = find_header(sheet, {**style.given, **known})
                system = system if work else phone_system(header, style.given)
                may_be_lost = len(files) > 1 and (work.lacking(header) if work else not system)
                if may_be_lost and (found := _lost_columns(name, header, style, remarks)):
                    new = Export(header, found, sheet.separator)
                    export = lost.setdefault(tuple(header.names), new)
                elif work:
                    export = work
                else:
                    found = log_columns(header, style, system, remarks)
                    export = work = Export(header, found, sheet.separator)
                if not export.parts:
                    export.filtering = _filtering(header, condition, must_have=export is work)
                export.add(name, sheet, header)
            rows += len(export.parts[-1][1])
            check_size(rows, MAX_ROWS, "rows")
            bar.update()
    if work is None:
        with naming(files[0][0]):
            first, *_ = lost.values()
            log_columns(first.header, style, None, remarks)  # says what is missing
        raise InputError("The files hold only callers who gave up. Add those of the work done.")
    if len(files) > 1:
        remarks.notes.append(f"The log is {counted(len(files), 'file')}, read as one.")
    return work, [own for own in lost.values() if any(len(part) for _, part in own.parts)], system


def _lost_columns(name: str, header: Header, style: Style, remarks: Remarks) -> Positions:
    """Return the columns of a file in which nobody works, and that tells of waiting or leaving."""
    given = {role: names for role, names in style.given.items() if header.has(names)}
    found = find_columns(header, given)
    has_word = any(map(speaks_of_leaving, [name, *header.names]))
    if "worker" in found:
        is_idle = speaks_of_leaving(name) and header.filled(found["worker"][0]).empty
        only_waits = "wait" in found and not {"duration", "end"} & set(found)
        only_leaves = "left" in found and not {"duration", "start"} & set(found)
        is_lost = is_idle or only_leaves or (has_word and only_waits)
    else:
        is_lost = has_word or ("wait" in found and "duration" not in found)
    if not is_lost or is_interval_report(header):
        return {}
    if not has_word:
        remarks.warnings.append(f"'{name}' names no workers, so its callers count as lost.")
    # With no work, a start is an arrival, and the length of a call is all wait.
    for role, meant in (("start", "arrival"), ("duration", "patience")):
        if role in found:
            found.setdefault(meant, found[role])
    found = {role: found[role] for role in found if role in _OF_LOST_CALLERS}
    if not set(TIME_ROLES) & set(found):
        free = [n for n in map(header.names.index, header.times()) if n not in taken_by(found)]
        found["arrival"] = free[:1] or found.pop("date", [])
        if not found["arrival"]:
            raise InputError(
                "The callers who gave up have no times. Export them again with the time of each "
                f"call. {header.listing()}"
            )
    return found


def _filtering(header: Header, condition: Condition | None, must_have: bool) -> dict[str, int]:
    """Return the position of each column that a filter names."""
    names = condition.columns if condition else {}
    # As in DataFrame.query, `index` is the row's number unless a column has that name.
    return {
        key: header.position("where", name)
        for key, name in names.items()
        if header.has(name) or (must_have and name != "index")
    }
