"""Hold guessed columns against the timestamps, and give up those that do not fit."""

import pandas as pd

from fairlib.toolkit import SECONDS_PER_DAY
from fairplan.cells.remarks import Doubt, Remarks, option
from fairplan.tables.log_values import Values, seconds_between

_SAME_SECONDS = 2  # clocks and lengths are rounded apart
_FEWEST_ROWS = 5


def check_guesses(values: Values, remarks: Remarks) -> None:
    """Change or doubt what the reader guessed. What the user named stays."""
    _drop_late_arrivals(values, remarks)
    _part_wait_from_work(values, remarks)
    if {"duration", "end"} <= set(values.table) and "duration" not in values.style.given:
        _check_against_span(values, remarks)


def _check_against_span(values: Values, remarks: Remarks) -> None:
    """Prefer start to end over bare numbers that do not follow it; doubt lengths far from it."""
    table, name = values.table, values.columns["duration"][0].name
    spans = seconds_between(table, "start", "end")
    has_length = table["duration"] > 0
    both = has_length & (spans > 0) & (spans % SECONDS_PER_DAY > 0)  # bare dates give no span
    if both.sum() < max(_FEWEST_ROWS, has_length.sum() / 2):
        return
    spans, lengths = spans[both], table["duration"][both]
    if (lengths / spans).between(0.5, 2).mean() > 0.75:
        return
    varies = min(spans.nunique(), lengths.nunique()) > 1
    follows = varies and lengths.rank().corr(spans.rank()) > 0.5
    ends = " to ".join(f"'{values.columns[role][-1].name}'" for role in ("start", "end"))
    if not values.units["duration"].is_stated and not follows:
        del table["duration"], values.columns["duration"]
        said = f"Tasks last from {ends}, which '{name}' does not follow; {option('duration')}"
        remarks.doubt(Doubt.WORK, f"{said} changes that.")
    elif not 0.5 <= lengths.median() / spans.median() <= 2:
        remarks.doubt(
            Doubt.WORK,
            f"Tasks last a median {lengths.median():,.0f} s by '{name}', but {spans.median():,.0f} "
            f"s from {ends}; for the latter, give {option('start')} and {option('end')}.",
        )


def _drop_late_arrivals(values: Values, remarks: Remarks) -> None:
    """Give up a guessed arrival that mostly follows the start, as a timesheet's "Created" does."""
    waits = seconds_between(values.table, "arrival", "start").dropna()
    if "arrival" not in values.style.given and (waits < -_SAME_SECONDS).mean() > 0.5:
        name = values.columns.pop("arrival")[-1].name
        remarks.notes.append(f"'{name}' mostly lies after the start, so it is not the arrival.")
        del values.table["arrival"]


def _part_wait_from_work(values: Values, remarks: Remarks) -> None:
    """Mend a guessed start or duration that the other columns show to take in the wait."""
    table, columns = values.table, values.columns
    if "event" in columns or not {"duration", "start"} <= set(table):
        return

    def mostly_equal(one: pd.Series, other: pd.Series, waits: pd.Series) -> bool:
        telling = (waits > 2 * _SAME_SECONDS) & (table["duration"] > 0)
        return bool(((one - other).abs()[telling] <= _SAME_SECONDS).mean() > 0.8)

    if "arrival" in table and "duration" not in values.style.given:
        waits = seconds_between(table, "arrival", "start")
        if mostly_equal(table["duration"], seconds_between(table, "arrival", "end"), waits):
            name = columns.pop("duration")[0].name
            remarks.notes.append(f"'{name}' includes the wait, so it was not used.")
            del table["duration"]
    elif "wait" in table and "arrival" not in table and "start" not in values.style.given:
        beyond_work = seconds_between(table, "start", "end") - table["duration"]
        # Work never starts for those who give up, so a start that they have is an arrival.
        has_both = (table["duration"] > 0) & table["wait"].notna()
        unserved = table["start"][table["worker"].isna() & ~has_both]
        is_for_all = beyond_work.isna().all() and unserved.notna().mean() > 0.5
        if is_for_all or mostly_equal(beyond_work, table["wait"], table["wait"]):
            remarks.notes.append(f"'{columns['start'][-1].name}' comes before the wait.")
            columns["arrival"] = columns.pop("start")
            table["arrival"] = table.pop("start")
