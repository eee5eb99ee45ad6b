"""Tell from an event's name what it does to its task, and find the column of such names."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from fairlib import InputError
from fairplan.cells.remarks import option
from fairplan.tables.cell_kinds import spread
from fairplan.tables.column_names import spaced, squashed
from fairplan.tables.columns import Header, Positions, find_columns, taken_by
from fairplan.tables.labels import each_distinct

# The first pattern that begins a word decides. They cover XES's lifecycle and Asterisk's events.
_WORDS = {
    "other": r"(un)?hold\b|break\b|shift|log ?(in|on|off|out)\b|wrap|ring|queue(start| end| exit)",
    "pause": r"suspend|paused?\b|interrupt",
    "resume": r"resume",
    "eject": r"exit ?(with|empty)|agentdump|syscompat|overflow|queue time ?out",
    "leave": r"abandon|withdraw|renege|gave up|missed|no answer|unanswered"
    r"|cancel|(ate )?abort|disconnect|h[au]ng ?up",
    "arrive": r"enter ?queue|enqueue|queued|queue (start|entry|caller join)|joined"
    r"|schedule|arriv|^(\w+ )?created?$|^(open|new|to do)$",
    "end": r"complet|finish|stop|end(s|ed)?\b|(blind|attended)?transfer|done|resolved|closed",
    "start": r"start|begin|connect|answer|accept|in progress|pick(ed)? ?up|claimed",
}
_MOST_NAMES = 100
_RARE = 0.05  # of the events; so few tasks may just be unfinished
_ROLES = {"worker", "task_type", "priority", "date", "case", "instance", "event"}


def event_kind(name: str) -> str:
    """Return one of arrive, start, pause, resume, end, eject, leave and other."""
    words = spaced(name)
    # In "Schedule visit - end", only the last word is the event.
    verb = re.search(r"(?<!queue )\b(start|end|complete)$", words) or re.match(
        r"(start|end) ", words
    )
    if verb and not re.search(rf"\b({_WORDS['other']})", words):
        words = verb[1]
    return next((kind for kind in _WORDS if re.search(rf"\b({_WORDS[kind]})", words)), "other")


def without_verb(name: str) -> str:
    """Return "repair" for "repair_start" or "End repair"."""
    verb = f"(?:{_WORDS[event_kind(name)]})[a-z]*"
    return re.sub(rf"(?i)^{verb}[\W_]*|[\W_]*{verb}\W*$", "", name)


def with_event_columns(header: Header, found: Positions, given: Mapping[str, Any]) -> Positions:
    """Return the columns of an event log, or those of a log with a row for each task."""
    if "event" not in given:
        position = _event_column(header, found)
        if position is None:
            return {role: found[role] for role in found if role not in ("case", "instance")}
        given = {**given, "event": header.names[position]}
        found = find_columns(header, given)
    roles = _ROLES | ({"duration", "wait"} & set(given))
    kept = {role: found[role] for role in found if role in roles}
    if times := [role for role in ("start", "arrival", "end") if role in found]:
        return kept | {"start": found[min(times, key=lambda role: role not in given)]}
    free = [n for n in range(len(header.names)) if n not in taken_by(kept)]
    moments = [n for n in free if header.suits(n, "start")]
    if moments := moments or kept.pop("date", []):
        return kept | {"start": moments[:1]}
    raise InputError(
        f"The log has a row for each event in '{given['event']}', but no column of times was "
        f"found. Name it with {option('start')}. {header.listing()}"
    )


def _event_column(header: Header, found: Positions) -> int | None:
    if {"start", "end"} <= set(found):
        return None
    # These formats fix the column, whatever their first rows hold.
    names = [squashed(name) for name in header.names]
    if {"callid", "event"} <= set(names) and {"data", "data1"} & set(names):
        return names.index("event")
    if "lifecycletransition" in names and "duration" not in found:
        return names.index("lifecycletransition")
    for position, _ in sorted(enumerate(header.names), key=lambda n: not _names_events(n[1])):
        cells = header.filled(position)
        if spread(cells).nunique() > _MOST_NAMES or position in found.get("worker", []):
            continue
        if _are_events(header, found, position, each_distinct(cells, event_kind)):
            return position
    return None


def _are_events(header: Header, found: Positions, position: int, kinds: pd.Series) -> bool:
    """Whether names like "started" and "completed" mark moments, not the states of whole tasks."""
    shares = kinds[kinds != "other"].value_counts(normalize=True)
    seen, is_named_so = set(shares.index[shares > _RARE]), _names_events(header.names[position])
    # Among the activities of a process, "Start" and "End" are those of the whole case.
    if position in found.get("task_type", []) and kinds.isin(["start", "end"]).mean() < 0.9:
        return False
    if "case" in found and header.filled(found["case"][0]).is_unique:
        return False
    ends = {"end", "pause", "leave", "eject"} if "case" in found else {"end"}
    if "duration" in found and is_named_so and "case" in found:
        return bool(seen & {"arrive", "start"} and seen & ends)
    if "start" not in seen or not seen & ends:
        return False
    if "duration" not in found:
        return True
    # Only a task that has ended has a length.
    lengths = header.sample.loc[kinds.index[kinds == "start"], found["duration"][0]]
    return not lengths.str.contains("[1-9]").any()


def _names_events(heading: str) -> bool:
    return bool(re.search("event|lifecycle|transition", squashed(heading)))
