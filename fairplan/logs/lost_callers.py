"""Tell the callers who gave up from those who were served."""

import re
from collections.abc import Sequence

import pandas as pd

from fairlib import InputError
from fairlib.toolkit import listed
from fairplan.cells.remarks import Doubt, counted, option
from fairplan.tables.column_names import squashed
from fairplan.tables.labels import clean, each_distinct, spelling_key
from fairplan.tables.log_values import Values, as_timedeltas, seconds_between
from fairplan.tables.row_tally import GAVE_UP, LEFT_EARLY, NO_PERSON, Tally, is_blank
from fairplan.tables.sheets import cell_text

_LEFT = (
    "aband|(?<!dis)miss(?!ion)|lost|renege|gaveup|(no|not|un)answer|(not|un)served"
    "|timed?out|overflow|noshow|^left|lwbs|^drop$"
)
_HUNG_UP = "^hang|hangup|hungup|drop|cancel"  # also said of calls that were served
_STILL_OPEN = "^(open|new|pending|waiting|queued|inprogress|todo|backlog|onhold)$"
_YES, _NO = "^(y|yes|true|t|1)$", "^(n|no|false|f|0)$"


def speaks_of_leaving(name: str) -> bool:
    """Return whether the name of a file or a column has a word like "abandoned"."""
    return bool(re.search(_LEFT, squashed(name)))


def apply_stated_names(values: Values, tally: Tally) -> None:
    """Go by the statuses and the names that the user explained."""
    table, style = values.table, values.style
    statuses = values.columns.get("outcome", [pd.Series("", table.index)])[0]
    tally.drop("no work by its status", _is_among(statuses, style.no_work, "no_work"))
    if style.lost:
        table["gave_up"] = _is_among(statuses, style.lost, "lost") | table.get("gave_up", False)
    if names := [name for name in style.not_workers if name]:
        written = _is_among(values.columns["worker"][0], names, "not_workers", table["worker"])
        has_left = table.get("gave_up", _says(statuses, _words_for_leaving(str(statuses.name))))
        tally.drop(NO_PERSON, written & ~has_left)
        table["worker"] = table["worker"].mask(written)


def take_lost_callers(values: Values, tally: Tally) -> pd.DataFrame:
    """Count the rows of callers who left unserved, and return those who had joined the line."""
    table = values.table
    lost = table[_left_unserved(values, tally) & tally.kept]
    came = "arrival" if "arrival" in table else "start"
    by_clock = seconds_between(lost, came, "left").fillna(seconds_between(lost, came, "end"))
    by_clock = by_clock.fillna(seconds_between(lost, "arrival", "start"))  # called, but gone
    # The length of a call that nobody took is all wait.
    wait = by_clock.where(by_clock >= 0).fillna(lost["duration"].where(lost["duration"] > 0))
    if "patience" in lost:
        wait = lost["patience"].where(lost["patience"] > 0).fillna(wait)
    never_queued = pd.Series(False, lost.index)
    # A column that is 0 for everyone who left is the time to an answer, and says nothing of them.
    if "wait" in lost and (lost["wait"] > 0).any():
        wait = lost["wait"].where(lost["wait"] >= 0).fillna(wait)
        never_queued = lost["wait"] == 0
    if came in values.columns:
        never_queued |= is_blank(values.columns[came][-1][lost.index]) & wait.isna()
    lost = lost.assign(arrival=lost.get(came, pd.NaT), wait=wait)
    for gone in (role for role in ("left", "end") if role in lost):
        by_leaving = lost[gone] - as_timedeltas(wait if came in table else wait.fillna(0))
        has_arrival = lost["arrival"].notna()
        lost["arrival"] = lost["arrival"].fillna(by_leaving) if has_arrival.any() else by_leaving
    tally.drop(LEFT_EARLY, never_queued)
    sources = [values.columns[role] for role in (came, "left", "end") if role in values.columns]
    if lost["arrival"].dtype.kind == "M" and sources:
        is_undated = lost["arrival"].isna().reindex(table.index, fill_value=False)
        tally.drop_unreadable("time", is_undated, sources[0])
    return lost.loc[tally.drop(GAVE_UP, pd.Series(True, lost.index))]


def _left_unserved(values: Values, tally: Tally) -> pd.Series:
    """Go by the log's own word where it has one, and otherwise by work that never began."""
    table, columns = values.table, values.columns
    if "gave_up" in table:
        return table["gave_up"]
    outcomes = columns["outcome"][0] if "outcome" in columns else pd.Series("", table.index)
    says_left = _says(outcomes, _words_for_leaving(str(outcomes.name)))
    has_work = table["duration"] > 0
    # A name that never serves anyone, such as 0, -1 or "IVR", stands for nobody.
    serving = table["worker"][has_work & ~says_left].dropna().unique()
    has_worker = table["worker"].isin(serving) if len(serving) else table["worker"].notna()
    is_served = has_worker & has_work
    if doubtful := int((says_left & is_served & tally.kept).sum()):
        tally.remarks.warnings.append(
            f"'{outcomes.name}' marks {counted(doubtful, 'row')} with a worker and a duration "
            "as unanswered. They were kept as work; a filter can leave them out."
        )
    left = (says_left | _says(outcomes, _HUNG_UP)) & ~is_served
    # A name that never works, in rows that end as served ones do, has dealt with them itself.
    is_idle_name = ~has_worker & table["worker"].astype("str").str.contains(r"[^\W\d]")
    ends_well = outcomes.isin(outcomes[is_served].unique()) & ~is_blank(outcomes)
    _doubt_names(
        table, tally.drop(NO_PERSON, is_idle_name & ends_well & ~left), "are left out", tally
    )
    if left.any():
        return left
    is_all_wait = (table["duration"] - table.get("wait", float("nan"))).abs() <= 1
    never_began = ~has_worker & (~has_work | is_all_wait)
    if "arrival" in table and "start" in table:
        never_began |= is_blank(columns["start"][-1]) & ~is_served
    has_come = table.filter(["arrival", "wait", "left", "patience"]).notna().any(axis=1)
    if "arrival" in table or "start" in table:  # a row of totals has a wait, but no time
        has_come &= table.filter(["arrival", "start"]).notna().any(axis=1)
    left = never_began & has_come & ~_says(outcomes, _STILL_OPEN)
    _doubt_names(table, table.index[left & is_idle_name & tally.kept], "are unserved", tally)
    return left


def _doubt_names(table: pd.DataFrame, rows: pd.Index, fate: str, tally: Tally) -> None:
    if len(rows):
        tally.remarks.doubt(
            Doubt.ROWS,
            f"{listed(table['worker'][rows].unique(), 5)} never works, so those {len(rows):,} rows "
            f"{fate}; {option('not_workers')} or {option('lost')} settles that.",
        )


def _is_among(cells: pd.Series, names: Sequence[str], role: str, *also: pd.Series) -> pd.Series:
    """Return which rows hold one of the names, in any spelling. Each name must occur."""
    if not names:
        return pd.Series(False, cells.index)
    keys = pd.concat([each_distinct(own, _key) for own in (cells, *also)], axis=1)
    if unknown := [name for name in names if not (keys == _key(name)).any(axis=None)]:
        held = f"'{cells.name}' has {listed(cells.value_counts().index)}" if cells.name else ""
        raise InputError(f"{option(role)} names {listed(unknown)}, which no row holds. {held}")
    return keys.isin(list(map(_key, names))).any(axis=1)


def _key(cell: object) -> str:
    return spelling_key(clean(cell_text(cell)))


def _words_for_leaving(heading: str) -> str:
    """Return what a cell says of a caller who left; under "Answered", that is "no"."""
    if speaks_of_leaving(heading):
        return f"{_LEFT}|{_YES}"
    return f"{_LEFT}|{_NO}" if "answered" in squashed(heading) else _LEFT


def _says(cells: pd.Series, words: str) -> pd.Series:
    return each_distinct(cells, lambda c: re.search(words, squashed(cell_text(c)))).notna()
