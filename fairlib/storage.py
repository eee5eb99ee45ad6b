"""Save and load teams, plans, policies, schedules and live dispatchers as versioned JSON."""

import base64
import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fairlib.errors import InputError, check_path
from fairlib.files import write_whole
from fairlib.live.dispatcher import Dispatcher
from fairlib.live.line_dispatcher import LineDispatcher
from fairlib.queueing import Plan, evaluate
from fairlib.schedule import Schedule
from fairlib.simulation.lines import (
    AnyLine,
    FairLine,
    HoldingLine,
    Line,
    Match,
    PriorityLine,
    setting_by_pair,
)
from fairlib.simulation.policies import IndexPolicy, Routed
from fairlib.simulation.priced import Priced, PricedPolicy, TablePolicy
from fairlib.tables import Floats
from fairlib.team import Team

VERSION = 1
MOST_BYTES = 200_000_000
PROOF_FIELDS = ("objective", "value", "lower_bound", "status")

OfATeam = Team | Plan | IndexPolicy | Routed | Priced | HoldingLine
Stored = OfATeam | Schedule | Dispatcher | LineDispatcher


def save(item: Stored, path: str | Path, overwrite: bool = False) -> None:
    """Write a team, plan, policy, schedule or live dispatcher to a JSON file, whole or not at all.

    Parameters
    ----------
    item : Team, Plan, policy, Schedule, Dispatcher or LineDispatcher
        Its labels and the names of its tasks must be text or numbers. Times are stored in seconds.
        Your own score is not stored: hand it back to `load`.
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
    if not isinstance(item, Stored):
        raise InputError(
            f"Only a Team, Plan, policy, Schedule or live dispatcher can be saved, not "
            f"{type(item).__name__}. A line is fitted to nothing, so it needs only its team."
        )
    fields = {"format": "fairlib", "version": VERSION} | _fields(item)
    lines = (f' "{name}": {json.dumps(v, ensure_ascii=False)}' for name, v in fields.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _fields(item: Stored) -> dict[str, Any]:
    kind = {"kind": type(item).__name__}
    if isinstance(item, Schedule):
        return kind | _schedule_fields(item)
    if isinstance(item, Dispatcher):
        return kind | {"policy": _fields(item.policy)} | _plain(item._state())
    if isinstance(item, LineDispatcher):
        line = _plain(_line_fields(item.policy, item.team))
        return kind | _team_fields(item.team) | {"policy": line} | _plain(item._state())
    return kind | _team_fields(item)


def _plain(value: Any) -> Any:
    """Refuse a label that JSON would not give back as it was, such as a tuple."""
    if isinstance(value, dict):
        return {name: _plain(part) for name, part in value.items()}
    if isinstance(value, list):
        return [_plain(part) for part in value]
    if isinstance(value, np.number | np.bool_):
        return value.item()
    if not isinstance(value, str | int | float | None):
        raise InputError(f"The label {value!r} cannot be saved. Use text or numbers as labels.")
    return value


def _labels(index: pd.Index) -> list[Any]:
    return _plain(index.tolist())


def _line_fields(line: AnyLine, team: Team) -> dict[str, Any]:
    if isinstance(line, str):
        return {"kind": "named", "name": line}
    if isinstance(line, HoldingLine | TablePolicy):
        return _fields(line)
    if isinstance(line, FairLine):
        weights = line.weights and list(map(list, line.weights.items()))
        return {"kind": "FairLine", "objective": line.objective, "weights": weights or None}
    if isinstance(line, PriorityLine):
        names = ("head_start", "levels")
        tables = {name: _rows(setting_by_pair(name, getattr(line, name), team)) for name in names}
        return {"kind": "PriorityLine", "among_idle": line.among_idle} | tables
    return {"kind": "Line", "name": getattr(line.score, "__name__", "score")}


def _schedule_fields(schedule: Schedule) -> dict[str, Any]:
    rows = schedule.intervals
    is_time = rows.dtype.kind in "mM"
    fields: dict[str, Any] = {
        "interval": schedule.interval,
        "intervals": [label.isoformat() for label in rows] if is_time else _labels(rows),
        "interval_dtype": str(rows.dtype) if is_time else None,
    }
    sides = ("types", "demand", schedule.demand), ("workers", "present", schedule.present)
    for labels, name, table in sides:
        fields[labels] = None if table is None else _labels(table.columns)
        fields[name] = None if table is None else table.to_numpy().tolist()
    return fields


def _team_fields(item: OfATeam) -> dict[str, Any]:
    team = item if isinstance(item, Team) else item.team
    fields: dict[str, Any] = {"workers": _labels(team.workers), "types": _labels(team.types)}
    fields["arrival_rate"] = team.rates.tolist()
    fields |= {"mean_service": _rows(team.means), "scv": _rows(team.scvs)}
    if isinstance(plan := getattr(item, "plan", item), Plan):
        fields |= {"routing": _rows(plan.shares), "history": plan.history}
        fields |= {name: getattr(plan, name) for name in PROOF_FIELDS}
        fields |= {"worst_share": plan.worst_share} if plan.worst_share else {}
    if isinstance(item, Routed):
        fields["free_first"] = item.free_first
    if isinstance(item, IndexPolicy):
        fields |= {"slope": _rows(item.slopes), "offset": _rows(item.offsets)}
    if isinstance(item, HoldingLine):
        fields |= {name: _rows(getattr(item, name).to_numpy()) for name in ("hold", "toll")}
        fields |= {"objective": item.objective, "balance": item.balance}
    if isinstance(item, Priced):
        fields |= {name: _number_field(getattr(item, name)) for name in item._stored()}
    if (check := getattr(item, "check", None)) is not None:
        fields["check"] = check.astype(object).where(check.notna(), None).to_dict("tight")
    return fields


def load(
    path: str | Path,
    *,
    score: Callable[[Match], float] | None = None,
    clock: Callable[[], float] = time.monotonic,
) -> Any:
    """Read what `save` wrote.

    Parameters
    ----------
    path : path
        A file of at most 200 MB.
    score : function, optional
        For a `LineDispatcher` that ran a `Line`: your function, since a file holds no code.
    clock : function
        For a live dispatcher: returns seconds. Its own time goes on from where it was saved.

    Returns
    -------
    Team, Plan, policy, Schedule, Dispatcher or LineDispatcher
    """
    path = check_path("path", path)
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
    if fields.get("version") != VERSION:
        raise InputError(
            f"{path} has format version {fields.get('version')!r}, and this fairlib reads "
            f"version {VERSION}. Upgrade fairlib."
        )
    try:
        has_own_score = fields["kind"] == "LineDispatcher" and fields["policy"]["kind"] == "Line"
        if has_own_score == (score is not None):
            return _build(fields, score, clock)
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{path} is damaged: {cause}. Mend it or save it again.") from None
    if has_own_score:
        name = fields["policy"].get("name")
        raise InputError(f"{path} ran your own score. Hand it back: load(path, score={name}).")
    raise InputError(f"{path} holds no line with a score of your own. Leave score out.")


def _number_field(value: Any) -> Any:
    if not isinstance(value, np.ndarray):
        return list(value) if isinstance(value, tuple) else value
    is_table = value.dtype == np.float32  # of millions of numbers
    return base64.b64encode(value.astype("<f4").tobytes()).decode() if is_table else value.tolist()


def _rows(table: Floats) -> list[list[float | None]]:
    return [[None if value != value else value for value in row] for row in table.tolist()]


def _build_schedule(fields: dict[str, Any]) -> Schedule:
    rows = pd.Index(fields["intervals"], dtype=fields["interval_dtype"])
    demand, present = (
        None if fields[name] is None else pd.DataFrame(fields[name], rows, fields[labels])
        for name, labels in (("demand", "types"), ("present", "workers"))
    )
    return Schedule(demand, present, fields["interval"])


def _build_line(fields: dict[str, Any], score: Any) -> AnyLine:
    kind = fields["kind"]
    if kind in ("HoldingLine", "TablePolicy"):
        return _build(fields, None, time.monotonic)
    if kind == "FairLine":
        return FairLine(fields["objective"], fields["weights"] and dict(fields["weights"]))
    if kind == "PriorityLine":
        return PriorityLine(fields["head_start"], fields["levels"], fields["among_idle"])
    return Line(score) if kind == "Line" else fields["name"]


def _build(fields: dict[str, Any], score: Any, clock: Callable[[], float]) -> Any:
    live: Dispatcher | LineDispatcher
    if fields["kind"] == "Schedule":
        return _build_schedule(fields)
    if fields["kind"] == "Dispatcher":
        live = Dispatcher(_build(fields["policy"], score, clock), clock=clock)
        live._resume(fields)
        return live
    means = pd.DataFrame(fields["mean_service"], fields["workers"], fields["types"])
    team = Team(means, fields["arrival_rate"], fields["scv"])
    check = pd.DataFrame.from_dict(fields["check"], "tight") if "check" in fields else None
    kind = fields["kind"]
    if kind == "Team":
        return team
    if kind == "LineDispatcher":
        live = LineDispatcher(team, _build_line(fields["policy"], score), clock)
        live._resume(fields)
        return live
    if kind == "HoldingLine":
        tables = fields["hold"], fields["toll"]
        return HoldingLine(team, *tables, fields["objective"], fields["balance"], check)
    if kind == "PricedPolicy":
        return PricedPolicy(team, **{n: fields[n] for n in PricedPolicy._stored()}, check=check)
    if kind == "TablePolicy":
        values = np.frombuffer(base64.b64decode(fields["values"]), "<f4")
        table: dict[str, Any] = fields | {"rooms": tuple(fields["rooms"]), "values": values}
        return TablePolicy(team, **{name: table[name] for name in TablePolicy._stored()})
    if kind == "IndexPolicy":
        return IndexPolicy(team, fields["slope"], fields["offset"], check)
    if kind not in ("Plan", "Routed"):
        raise ValueError(f"its kind {kind!r} is unknown")
    evaluate(team, fields["routing"])
    plan = Plan(
        team,
        np.nan_to_num(np.array(fields["routing"], float)),
        history=tuple(map(tuple, fields["history"])),
        worst_share=fields.get("worst_share", 0.0),
        **{name: fields[name] for name in PROOF_FIELDS},
    )
    return plan if kind == "Plan" else Routed(plan, bool(fields["free_first"]), check)
