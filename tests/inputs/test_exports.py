"""Generated files in the forms that exports come in, against the values they were made with."""

import argparse
import io
from pathlib import Path

import pandas as pd
import pytest

import fairlib as fl
from fairplan import command
from fairplan.cells.remarks import Remarks

EXPORTS = Path(__file__).parent / "exports"


def as_the_command_reads(path, *flags):
    command.add_arguments(parser := argparse.ArgumentParser())
    args = parser.parse_args([str(path), *flags])
    return command._read(args.file, args, Remarks())


@pytest.mark.parametrize(
    ("name", "flags", "durations", "types"),
    [
        ("transfer.csv", "", [180] * 24, {"tax"}),
        ("transfer.csv", "--end end", [420] * 24, {"tax"}),
        ("sparse_task_column.csv", "", [1_800] * 20, {"atlas", "birch"}),
        ("untyped_work.csv", "", [240] * 12, {"billing", "untyped"}),
        ("seconds_of_day.csv", "--unit s", [120, 300, 60], {"x"}),
        ("one_odd_cell.csv", "--duration Span --unit h", [15_000, 2_700, 5_400, 7_200], None),
        ("one_queue.csv", "", [240] * 12, {"all"}),
        ("lifecycle.csv", "", [300] * 6, {"triage"}),
        ("spelt_zone.csv", "", [120] * 12, {"tag photos"}),
        ("spelt_zone.csv", "--start AcceptTime --end SubmitTime", [120] * 12, {"tag photos"}),
        ("events.xes", "", [300], {"triage"}),
    ],
)
def test_durations_and_types(name, flags, durations, types):
    tasks = as_the_command_reads(EXPORTS / name, *flags.split()).tasks
    assert tasks["duration"].tolist() == durations
    assert types is None or set(tasks["task_type"]) == types
    assert tasks["arrival"].notna().all() or name == "one_odd_cell.csv"


@pytest.mark.parametrize(
    ("name", "options", "waits", "duration", "patience"),
    [
        ("call_columns.csv", {}, [40] * 14, 180, [60, 60]),
        ("queue_log.csv", {}, [20] * 6, 240, [60]),
        ("queue_log.csv", {"duration": "ttime"}, [20] * 6, 240, [60]),
        ("queue_log.csv", {"duration": "ttime", "wait": "htime"}, [20] * 6, 240, [60]),
    ],
)
def test_waits(name, options, waits, duration, patience):
    log = fl.read_log(EXPORTS / name, **options)
    assert log.tasks["wait"].tolist() == waits
    assert set(log.tasks["duration"]) == {duration}
    assert log.gave_up["wait"].tolist() == patience
    assert len(log.tasks) + log.dropped.sum() == len(pd.read_csv(EXPORTS / name))


@pytest.mark.parametrize("options", [{}, {"arrival": "q_start"}])
def test_a_placeholder_is_not_midnight(options):
    tasks = fl.read_log(EXPORTS / "midnight_placeholder.csv", **options).tasks
    assert tasks["arrival"].dt.hour.value_counts().to_dict() == {9: 12, 10: 12}
    assert tasks["wait"].tolist() == [30, 30, 0, 0] * 6


@pytest.mark.parametrize("flags", [[], ["--worker", "Agent Name", "--duration", "Avg Handle"]])
def test_averages_are_a_table_weighted_by_its_counts(flags):
    team = as_the_command_reads(EXPORTS / "summary_rows.csv", *flags)
    assert team.mean_service["voice"].tolist() == [120, 600, 1_800]
    assert team.tasks_per_day == pytest.approx(1_000)


def test_averages_are_not_read_as_tasks(capsys):
    with pytest.raises(fl.InputError, match="read_table"):
        fl.read_log(EXPORTS / "summary_rows.csv", duration="Avg Handle")
    fl.read_table(EXPORTS / "summary_rows.csv")
    assert "1,000 tasks, 180.0 s long" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("heading", "minutes"), [("AHT (min)", (2, 6, 1)), ("Total talk time (min)", (60, 60, 1_000))]
)
def test_averages_by_day(heading, minutes):
    text = (
        f"Date,Agent,Queue,Calls handled,{heading}\n2024-03-04,W1,a,30,{minutes[0]}\n"
        f'2024-03-05,W1,a,10,{minutes[1]}\n2024-03-05,W2,b,"1,000",{minutes[2]}\n'
        "2024-03-05,W2,a,0,\n,Total,,1040,9\n"
    )
    team = fl.read_table(io.StringIO(text))
    assert team.mean_service.stack().dropna().to_dict() == {("W1", "a"): 180, ("W2", "b"): 60}
    assert (team.rates * 86_400).tolist() == pytest.approx([20, 500])


def test_a_total_is_not_a_type():
    team = fl.read_table(EXPORTS / "total_column.csv", tasks_per_day=100)
    assert team.types.tolist() == ["Cadastro", "Pagamento"]
    text = "worker,Total loss,Media,Gesamt\nA,1,2,3\n"
    assert fl.read_table(io.StringIO(text), tasks_per_day=1).types.tolist() == [
        "Total loss",
        "Media",
    ]


def test_a_letter_in_a_name_is_not_a_unit():
    team = fl.read_table(EXPORTS / "bracket_name.csv", tasks_per_day=10)
    assert team.mean_service["billing"].to_dict() == {"W1 (S)": 240, "W2 (J)": 300, "W3 (D)": 300}
    text = "Minutes\nworker,box (S),box (M)\nA,1,2\n"
    sizes = fl.read_table(io.StringIO(text), tasks_per_day=1).mean_service
    assert sizes.loc["A"].to_dict() == {"box (S)": 60, "box (M)": 120}


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ((EXPORTS / "roster.csv").read_text(), "roster"),
        ("Agent,Mon,Tue,Wed\nW1,8,8,4\nW2,8,4,8\n", "roster"),
        ("Employee,Date,Shift start,Shift end\nW1,2024-03-04,9:00,17:00\n", "roster"),
        ((EXPORTS / "interval.csv").read_text(), "interval report"),
        ("Interval,Offered,Answered,AHT\n9:00,100,96,180\n9:30,80,78,170\n", "interval report"),
    ],
    ids=range(5),
)
def test_other_exports_are_named(text, kind, tmp_path):
    (path := tmp_path / "export.csv").write_text(text)
    for read in (as_the_command_reads, fl.read_log):
        with pytest.raises(fl.InputError, match=f"{kind}.*Bring a log"):
            read(path)


def test_paired_events_are_not_lost_demand():
    warnings = fl.read_log(EXPORTS / "queue_log.csv").warnings
    assert not [warning for warning in warnings if "unusable" in warning]


def test_totals_under_other_names_and_in_logs(capsys):
    fl.read_table(io.StringIO("Agent,a,b,Yhteensä\nA,1,2,3\nB,4,5,9\n"), tasks_per_day=1)
    assert "'Yhteensä' is the sum of the others" in capsys.readouterr().out
    log = fl.read_log(io.StringIO("Agent,Duration\nA,5\nA,5\nTotal,10\n"))
    assert log.dropped.to_dict() == {"total": 1}


def test_a_table_with_a_column_of_remarks(tmp_path):
    (path := tmp_path / "team.csv").write_text("a,Agent,b,remark\n1,A,2,new\n4,B,5,part time\n")
    team = as_the_command_reads(path, "--tasks-per-day", "9")
    assert team.mean_service.to_dict("index") == {"A": {"a": 1, "b": 2}, "B": {"a": 4, "b": 5}}
