"""Join the rows that 3CX and Asterisk write for each leg of a call into tasks and lost callers."""

import pandas as pd

from fairplan.cells.durations import read_durations
from fairplan.tables.column_names import squashed
from fairplan.tables.labels import each_distinct, spelling_key
from fairplan.tables.log_values import Values, as_timedeltas
from fairplan.tables.row_tally import FURTHER_LEG, NO_PERSON, Tally, is_blank
from fairplan.tables.sheets import cell_text

_OUTSIDE_NUMBER = r"\d{7}"
_MENU = r"(?i)^(?:ivr\b|vmail\b|voice ?mail)"
_DEVICE = r"^\w+/(.+?)(?:@.*)?-[0-9a-f]+(?:;\d)?$"  # as in SIP/201-0000001a
_NO_QUEUE = "direct"


def join_3cx_legs(values: Values, tally: Tally) -> None:
    """Tell queues from workers by what they do: pick up at once, and pass most calls on."""
    table, status = values.table, _word(values, "outcome")
    name, talking, ringing = (
        table["worker"],
        table["duration"].fillna(0),
        _seconds(values, "ringing"),
    )
    is_timed = ~is_blank(values.columns["arrival"][-1])
    timed_row = is_timed.cumsum()  # a later leg may have no time, and follows the one above
    length = ringing + talking
    since = length.groupby(timed_row).cumsum() - length
    began = table["arrival"].groupby(timed_row).transform("first") + as_timedeltas(since)
    call = (
        _text(values, "case").replace("", None).ffill() if "case" in values.columns else timed_row
    )

    in_order = began.sort_values(kind="stable").index
    next_name = name[in_order].groupby(call).shift(-1).reindex(table.index)
    is_taken = (talking > 0) & (status != "unanswered")
    passes_on = (next_name.notna() & (ringing <= 1))[is_taken].groupby(name).mean()
    named = name.str.contains(_MENU) | name.str.startswith("Q ") | (status == "waiting")
    named |= name.map(spelling_key, na_action="ignore").isin(
        map(spelling_key, values.style.not_workers)
    )
    machines = {*passes_on.index[passes_on > 0.5], *name[named]}
    to_machines = next_name.dropna().isin(machines).groupby(name).mean()
    is_machine = name.isin(machines)
    is_menu = name.str.contains(_MENU) | name.isin(to_machines.index[to_machines > 0.5])
    tally.drop(NO_PERSON, is_machine & is_menu)
    _drop_outbound(name, tally)
    answered = (began + as_timedeltas(ringing)).where(is_taken & ~is_machine)
    legs = {"call": call, "began": began, "answered": answered, "line": name.where(is_machine)}
    _join(
        pd.DataFrame(legs).assign(ended=began + as_timedeltas(length))[name.notna()], values, tally
    )


def join_asterisk_records(values: Values, tally: Tally) -> None:
    """Take the device that answered for the worker; the unbilled seconds are the wait."""
    table, application = values.table, _word(values, "application")
    device = table["worker"].str.extract(_DEVICE)[0]
    table["worker"] = device.fillna(table["worker"])
    began, channel = table["arrival"], _text(values, "channel")
    ended = began + as_timedeltas(_seconds(values, "whole_call"))
    # A caller's channel has a number of its own, until Asterisk is restarted.
    by_channel = (channel + began.dt.floor("D").astype(str)).where(
        channel.str.contains("-[0-9a-f]{8}")
    )
    call = _text(values, "case").replace("", None).fillna(by_channel)

    tally.drop(FURTHER_LEG, channel.str.fullmatch("Local/.*;2"))  # a queue's own call to a member
    is_for_people = application.isin(["dial", "queue", ""]) | device.notna()
    tally.drop(NO_PERSON, ~is_for_people | (application == "voicemail"))
    dialled = _text(values, "argument" if "argument" in values.columns else "worker")
    _drop_outbound(dialled.where(application != "queue", ""), tally)
    is_served = (_word(values, "outcome") == "answered") & table["worker"].notna()
    answered = (ended - as_timedeltas(table["duration"])).where(is_served)
    line = _text(values, "dialled").where(application == "queue")
    if line.notna().any():
        tally.remarks.warnings.append(
            "Call records may count a queue's waiting as talk. Asterisk's queue_log has both."
        )
    legs = {"began": began, "answered": answered, "ended": ended, "line": line}
    _join(
        pd.DataFrame(legs).assign(call=call.fillna(table.index.to_series().astype("str"))),
        values,
        tally,
    )


def _join(legs: pd.DataFrame, values: Values, tally: Tally) -> None:
    """Put each wait on the leg that ends it: an answer, or the last of a call that had none."""
    legs = legs[tally.kept[legs.index] & legs["began"].notna()]
    legs = legs.assign(call=pd.factorize(legs["call"])[0], is_served=legs["answered"].notna())
    legs = legs.assign(moment=legs["answered"].fillna(legs["began"]))
    legs = legs.sort_values(["call", "moment", "is_served"], kind="stable")
    answers_before = legs.groupby("call")["is_served"].cumsum() - legs["is_served"]
    waits = legs.groupby(["call", answers_before])
    is_last = waits.cumcount(ascending=False) == 0
    is_lost = is_last & ~legs["is_served"] & (answers_before == 0)
    tally.drop(FURTHER_LEG, ~legs["is_served"] & ~is_lost)

    table, arrival = values.table, waits["began"].transform("min")
    until = legs["answered"].fillna(waits["ended"].transform("max"))
    table["arrival"], table["wait"] = arrival, (until - arrival).dt.total_seconds()
    table["gave_up"] = is_lost.reindex(table.index, fill_value=False)
    table["worker"] = table["worker"].mask(table["gave_up"])
    if "task_type" not in table and legs["line"].notna().any():
        table["task_type"] = waits["line"].ffill().fillna(_NO_QUEUE).astype("str")


def _drop_outbound(dialled: pd.Series, tally: Tally) -> None:
    is_outside = dialled.str.contains(_OUTSIDE_NUMBER)
    if not is_outside[tally.kept].all():  # or else the extensions are that long
        tally.drop("outbound call", is_outside)


def _text(values: Values, role: str) -> pd.Series:
    if role not in values.columns:
        return pd.Series("", values.table.index, "str")
    return each_distinct(values.columns[role][0], cell_text).astype("str")


def _word(values: Values, role: str) -> pd.Series:
    return each_distinct(_text(values, role), squashed)


def _seconds(values: Values, role: str) -> pd.Series:
    cells, style = values.columns[role][0], values.style
    seconds = read_durations(cells, style.decimal, style.separator).seconds(style.unit or "s")
    return pd.Series(seconds, cells.index).fillna(0)
