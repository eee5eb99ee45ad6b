"""Recognise a phone system's export by its headings, and name its columns."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from fairplan.logs.phones.call_legs import join_3cx_legs, join_asterisk_records
from fairplan.tables.column_names import LENGTH_ROLES, TIME_ROLES, is_usual, squashed
from fairplan.tables.columns import Header
from fairplan.tables.log_values import Values
from fairplan.tables.row_tally import Tally

_LONGEST_CALL = 7_200  # seconds; a median past it is in milliseconds


class PhoneSystem(NamedTuple):
    """An export's headings by role, the likeliest first, and the roles that mark it."""

    name: str
    headings: Mapping[str, str]
    marks: tuple[str, ...]
    join_rows: Callable[[Values, Tally], None] | None = None
    unit: str | None = None


_ASTERISK = {"worker": "dstchannel|dst", "arrival": "start|calldate", "duration": "billsec"}
_ASTERISK |= {"outcome": "disposition", "whole_call": "duration", "application": "lastapp"}
_ASTERISK |= {"dialled": "dst", "argument": "lastdata", "channel": "channel"}
_ASTERISK |= {"case": "linkedid|uniqueid"}
_3CX = {"worker": "Destination|To", "arrival": "Call Time", "duration": "Talking"}
_3CX |= {"outcome": "Status", "ringing": "Ringing", "case": "Call ID"}
_GENESYS = {"worker": "Users - Interacted|Users", "task_type": "Queue", "arrival": "Date|Created"}
_GENESYS |= {"duration": "Total Handle|Handle time|Total Talk", "wait": "Total Queue"}
_GENESYS |= {"outcome": "Abandoned", "patience": "Time to Abandon"}
_SYSTEMS = (
    PhoneSystem(
        "Asterisk's call records", _ASTERISK, ("outcome", "whole_call"), join_asterisk_records, "s"
    ),
    PhoneSystem("3CX's call log", _3CX, ("outcome", "ringing"), join_3cx_legs),
    PhoneSystem("Genesys's interactions", _GENESYS, ("wait",)),
)


def phone_system(header: Header, given: Mapping[str, Any]) -> PhoneSystem | None:
    """Return the system with the one heading of each role; None if the user reads it otherwise."""
    for system in _SYSTEMS:
        present = {
            role: [*filter(header.has, names.split("|"))] for role, names in system.headings.items()
        }
        own = {role: names[0] for role, names in present.items() if names}
        if not own.keys() >= {"worker", "arrival", "duration", *system.marks}:
            continue
        named = given.keys() & {*TIME_ROLES, *LENGTH_ROLES, "worker", "event", "count"}
        is_overruled = any(not _is_among(given[role], present.get(role, [])) for role in named)
        if is_overruled or any(is_usual("worker", name) for name in header.names):
            return None
        cells = header.filled(header.position("duration", own["duration"]))
        is_in_ms = pd.to_numeric(cells, errors="coerce").median() > _LONGEST_CALL
        return system._replace(
            headings=own | dict(given), unit=system.unit or ("ms" if is_in_ms else None)
        )
    return None


def _is_among(name: Any, headings: list[str]) -> bool:
    return squashed(str(name)) in map(squashed, headings)  # a list of one loses its brackets too
