"""Generated calls in the layouts of the common phone systems, read with no options."""

import csv
import io

import pandas as pd
import pytest

import fairlib as fl
from fairplan import example_centre

NINE = pd.Timestamp("2025-03-17 09:00")
MASTER = "accountcode src dst dcontext clid channel dstchannel lastapp lastdata start answer end "
MASTER += "duration billsec disposition amaflags"
CUSTOM = "clid src dst dcontext channel dstchannel lastapp lastdata start answer end duration "
CUSTOM += "billsec disposition amaflags accountcode uniqueid userfield"
FREEPBX = "calldate clid src dst dcontext channel dstchannel lastapp lastdata duration billsec "
FREEPBX += "disposition amaflags accountcode uniqueid userfield"
# Call, second, dst, dstchannel, lastapp, lastdata, duration, billsec, disposition.
RECORDS = [
    (1, 0, "201", "PJSIP/201-00000011", "Dial", "PJSIP/201,20", 128, 120, "ANSWERED"),
    (2, 300, "600", "Local/201@queue-00000012;1", "Queue", "600,t", 15, 0, "NO ANSWER"),
    (2, 320, "600", "Local/202@queue-00000013;1", "Queue", "600,t", 245, 240, "ANSWERED"),
    (2, 320, "600", "Local/203@queue-00000014;1", "Queue", "600,t", 5, 0, "NO ANSWER"),
    (3, 600, "600", "Local/201@queue-00000015;1", "Queue", "600,t", 15, 0, "NO ANSWER"),
    (3, 620, "600", "", "Queue", "600,t", 25, 25, "ANSWERED"),
    (4, 900, "202", "", "VoiceMail", "202@default,u", 30, 28, "ANSWERED"),
    (5, 950, "5550100", "PJSIP/trunk-00000016", "Dial", "PJSIP/5550100@trunk", 70, 60, "ANSWERED"),
]


def at(second):
    return NINE + pd.Timedelta(seconds=second)


def clock(seconds):
    return f"00:{seconds // 60:02}:{seconds % 60:02}"


def fates(log):
    tasks = log.tasks[["worker", "task_type", "arrival", "wait", "duration"]]
    return tasks.to_numpy().tolist(), log.gave_up.to_numpy().tolist()


@pytest.mark.parametrize("has_header", [True, False])
@pytest.mark.parametrize("names", [MASTER, CUSTOM, FREEPBX], ids=["csv", "custom", "FreePBX"])
def test_asterisks_call_records(names, has_header):
    writer = csv.DictWriter(text := io.StringIO(), names.split(), extrasaction="ignore")
    if has_header:
        writer.writeheader()
    for call, second, *cells in RECORDS:
        own = "dst dstchannel lastapp lastdata duration billsec disposition"
        row = dict(zip(own.split(), cells, strict=True))
        row |= {"start": at(second), "calldate": at(second), "end": at(second + row["duration"])}
        row |= {"channel": f"PJSIP/line-0000000{call}", "uniqueid": f"1742202000.{call}"}
        writer.writerow(row | {"clid": '"Doe, J" <5550199>'})
    log = fl.read_log(io.StringIO(text.getvalue()))
    assert fates(log) == (
        [["201", "direct", at(0), 8, 120], ["202", "600", at(300), 25, 240]],
        [["600", at(600), 45]],
    )
    assert log.dropped.to_dict() == {
        "taken by no person": 1,
        "outbound call": 1,
        "further leg of a call": 3,
        "gave up": 1,
    }


def test_another_column_of_workers_overrules_the_layout():
    text = f"calldate,src,dst,duration,billsec,disposition\n{at(0)},201,5550100,70,60,ANSWERED\n"
    log = fl.read_log(io.StringIO(f"{text}{at(90)},202,201,35,30,ANSWERED\n"), worker="src")
    assert log.tasks[["worker", "duration"]].to_numpy().tolist() == [["201", 60], ["202", 30]]


@pytest.mark.parametrize("step", [1, -1])
def test_3cx_legs_with_their_own_times(step):
    legs = [
        (0, "a", "Welcome (800)", "Answered", 0, 10),
        (10, "a", "Sales (801)", "Waiting", 0, 25),
        (30, "a", "Avo (200)", "Answered", 5, 60),
        (95, "a", "Bex (201)", "Answered", 8, 100),
        (300, "b", "Welcome (800)", "Answered", 0, 10),
        (310, "b", "Sales (801)", "Waiting", 0, 40),
        (400, "c", "Welcome (800)", "Answered", 0, 4),
        (500, "d", "Avo (200)", "Unanswered", 20, 0),
        (520, "d", "Voicemail (999)", "Answered", 0, 30),
        (600, "e", "5550100", "Answered", 6, 90),
        (700, "f", "Avo (200)", "Answered", 3, 50),
    ]
    rows = [
        f"{at(second).isoformat()},{call},x,{to},{status},{clock(ring)},{clock(talk)}"
        for second, call, to, status, ring, talk in legs
    ]
    names = "Call Time,Call ID,From,To,Status,Ringing,Talking"
    tasks, lost = fates(fl.read_log(io.StringIO("\n".join([names, *rows[::step]]))))
    assert tasks[::step] == [
        ["Avo (200)", "Sales (801)", at(10), 25, 60],
        ["Bex (201)", "direct", at(95), 8, 100],
        ["Avo (200)", "direct", at(700), 3, 50],
    ]
    assert lost[::step] == [["Sales (801)", at(310), 40], ["direct", at(500), 20]]


@pytest.mark.parametrize(
    "write",
    [lambda s: s * 1_000, clock],
    ids=["ms", "clock"],
)
def test_genesys_interactions(write):
    rows = [
        ("Avo", at(0), "Help", write(12), write(240), write(300), "NO", 1),
        ("Bex; Avo", at(600), "Sales; Help", write(20), write(420), write(500), "NO", 2),
        ("", at(900), "Help", write(45), "", write(60), "YES", 0),
    ]
    names = "Users,Date,Queue,Total Queue,Total Handle,Duration,Abandoned,Answered"
    assert fates(fl.read_log(pd.DataFrame(rows, columns=names.split(",")))) == (
        [["Avo", "Help", at(0), 12, 240], ["Bex", "Sales", at(600), 20, 420]],
        [["Help", at(900), 45]],
    )


def as_3cx(call):
    arrived, queue, agent, wait, talk, _ = call
    yield arrived - pd.Timedelta("8s"), "Welcome (800)", "Answered", clock(0), clock(8)
    yield "", queue, "Answered", clock(0), clock(wait)
    if pd.notna(agent):
        yield "", agent, "Answered", clock(0), clock(int(talk))


def as_freepbx(call):
    arrived, queue, agent, wait, talk, _ = call
    if pd.isna(agent):
        yield arrived, queue, "", "Queue", wait, 0, "NO ANSWER"
    else:
        yield arrived, queue, f"Local/{agent}@queue-0001;1", "Queue", wait + talk, talk, "ANSWERED"


@pytest.mark.parametrize(
    ("rows_of", "names"),
    [
        (as_3cx, "Call Time,Destination,Status,Ringing,Talking"),
        (as_freepbx, "calldate,dst,dstchannel,lastapp,duration,billsec,disposition"),
    ],
)
def test_a_busy_day_reads_as_it_does_in_plain_columns(rows_of, names):
    calls = example_centre(days=1).astype({"Wait (s)": int})
    rows = [row for call in calls.itertuples(index=False) for row in rows_of(call)]
    export = pd.DataFrame(rows, columns=names.split(",")).to_csv(index=False)
    assert fates(fl.read_log(io.StringIO(export))) == fates(fl.read_log(calls))
