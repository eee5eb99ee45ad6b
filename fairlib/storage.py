"""Save and load teams, plans, policies, schedules and live dispatchers as versioned JSON."""

import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from fairlib.errors import InputError, check_path
from fairlib.files import write_whole
from fairlib.live.base import LiveDispatcher
from fairlib.live.dispatcher import Dispatcher
from fairlib.live.line_dispatcher import LineDispatcher
from fairlib.live.live_state import OtherMemory
from fairlib.policies.own import Line, Policy
from fairlib.policies.paper import plan_fields, plan_from
from fairlib.policies.parts.method import BasePolicy
from fairlib.policies.parts.stored import Fields, labels, team_fields, team_from
from fairlib.queueing import Plan
from fairlib.schedule import Schedule
from fairlib.team import Team

VERSIONS = (1, 2)  # a file has the lowest that can hold it, so that earlier releases read more
MOST_BYTES = 200_000_000
OWN_KINDS = ("Policy", "Line")  # these are code, which no file holds

Stored = Team | Plan | Schedule | BasePolicy | LiveDispatcher


def save(item: Stored, path: str | Path, overwrite: bool = False) -> None:
    """Write a team, plan, policy, schedule or live dispatcher to a JSON file, whole or not at all.

    Parameters
    ----------
    item : Team, Plan, policy, Schedule, Dispatcher or LineDispatcher
        Its labels must be text or numbers. Times are stored in seconds. Of a dispatcher's own
        `Policy` or `Line` only the memory is stored: hand the policy back to `load`.
    path : path
    overwrite : bool
        Whether an existing file may be replaced.
    """
    path = check_path("path", path)
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or pass overwrite=True.")
    write_whole(path, to_json(item))


def to_json(item: Stored) -> str:
    """Return the text that `save` writes."""
    if not isinstance(item, Stored) or isinstance(item, Policy | Line):
        raise InputError(
            "Only a Team, Plan, built-in policy, Schedule or live dispatcher can be saved, not "
            f"{type(item).__name__}. A file holds no code, and a name needs no file."
        )
    fields = {"format": "fairlib", "version": 1} | _fields(item)
    lines = (f' "{name}": {json.dumps(v, ensure_ascii=False)}' for name, v in fields.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _fields(item: Any) -> Fields:
    if isinstance(item, str):
        return {"kind": "named", "name": item}
    for kind, (model, write, _) in MODEL.items():
        if isinstance(item, model):
            return {"kind": kind} | write(item)
    if isinstance(item, BasePolicy):
        return {"kind": item._kind} | item._fields()
    policy = {name: value for name, value in _fields(item.policy).items() if name != "version"}
    head = {"kind": item._kind, "version": 2} | team_fields(item.team)
    return head | {"policy": policy} | item._fields()


def load(
    path: str | Path,
    *,
    score: Callable[..., float] | None = None,
    policy: Any = None,
    clock: Callable[[], float] = time.monotonic,
) -> Any:
    """Read what `save` wrote.

    Parameters
    ----------
    path : path
        A file of at most 200 MB.
    policy : Policy, Line or function, optional
        For a live dispatcher that ran your own: that policy, since a file holds no code. It goes
        on with the memory that was saved.
    score : function, optional
        The same as `policy=Line(score)`.
    clock : function
        For a live dispatcher: returns seconds. Its own time goes on from where it was saved.

    Returns
    -------
    Team, Plan, policy, Schedule, Dispatcher or LineDispatcher
    """
    path, own = check_path("path", path), policy if score is None else Line(score)
    fields = _read(path)
    ran = fields.get("policy")
    ran_own = isinstance(ran, dict) and ran.get("kind") in OWN_KINDS
    if own is not None and not ran_own:
        raise InputError(f"{path} ran no policy of your own. Leave policy and score out.")
    if isinstance(ran, dict) and ran_own:
        own = _handed_back(path, ran, own)
    try:
        return _build(fields, own, clock)
    except OtherMemory as error:
        raise InputError(f"{path} ran another policy: {error}. Pass that one as policy=.") from None
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{path} is damaged: {cause}. Mend it or save it again.") from None


def _read(path: Path) -> Fields:
    try:
        if path.stat().st_size > MOST_BYTES:
            raise InputError(f"{path} is over 200 MB, the limit. Give a file written by save().")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    try:
        fields = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON in UTF-8 ({error}). Save it again.") from None
    if not isinstance(fields, dict) or fields.get("format") != "fairlib":
        raise InputError(f"{path} is not a fairlib file. Give a file written by save().")
    version = fields.get("version")
    if type(version) not in (int, float):
        raise InputError(f"{path} is damaged: its version {version!r} is not a number. Mend it.")
    if version not in VERSIONS:
        raise InputError(
            f"{path} has format version {version!r}, and this fairlib reads up to version "
            f"{VERSIONS[-1]}. Upgrade fairlib."
        )
    return fields


def _handed_back(path: Path, ran: Fields, own: Any) -> Policy | Line:
    kind = BasePolicy._kinds[ran["kind"]]
    if callable(own):
        own = kind(own)
    if not isinstance(own, kind):
        name = ran.get("name")
        as_score = f"load(path, score={name}), or with a memory " if kind is Line else ""
        raise InputError(
            f"{path} ran your own {kind.__name__} '{name}'. Hand it back: {as_score}"
            f"load(path, policy=your_{kind.__name__.lower()})."
        )
    return own


def _build(fields: Fields, own: Any, clock: Callable[[], float]) -> Any:
    kind = fields["kind"]
    if kind in MODEL:
        return MODEL[kind][2](fields)
    if kind in BasePolicy._kinds and kind not in OWN_KINDS:
        return BasePolicy._kinds[kind]._from_fields(fields)
    if kind not in (Dispatcher._kind, LineDispatcher._kind):
        raise ValueError(f"its kind {kind!r} is unknown")
    ran = fields["policy"]
    policy = own or (ran["name"] if ran["kind"] == "named" else _build(ran, None, clock))
    live: LiveDispatcher
    if kind == LineDispatcher._kind:
        live = LineDispatcher(team_from(fields), policy, clock)
    else:  # in version 1 only its policy held the team
        live = Dispatcher(policy, team=team_from(ran | fields), clock=clock)
    live._resume(fields)
    return live


def _schedule_fields(schedule: Schedule) -> Fields:
    rows = schedule.intervals
    is_time = rows.dtype.kind in "mM"
    fields: Fields = {
        "interval": schedule.interval,
        "intervals": [label.isoformat() for label in rows] if is_time else labels(rows),
        "interval_dtype": str(rows.dtype) if is_time else None,
    }
    sides = ("types", "demand", schedule.demand), ("workers", "present", schedule.present)
    for axis, name, table in sides:
        fields[axis] = None if table is None else labels(table.columns)
        fields[name] = None if table is None else table.to_numpy().tolist()
    return fields


def _schedule_from(fields: Fields) -> Schedule:
    rows = pd.Index(fields["intervals"], dtype=fields["interval_dtype"])
    demand, present = (
        None if fields[name] is None else pd.DataFrame(fields[name], rows, fields[axis])
        for name, axis in (("demand", "types"), ("present", "workers"))
    )
    return Schedule(demand, present, fields["interval"])


# Policies and dispatchers know their own fields. These are the model's: (class, write, read).
MODEL: dict[str, tuple[type, Callable[[Any], Fields], Callable[[Fields], Any]]] = {
    "Team": (Team, team_fields, team_from),
    "Plan": (Plan, plan_fields, plan_from),
    "Schedule": (Schedule, _schedule_fields, _schedule_from),
}
