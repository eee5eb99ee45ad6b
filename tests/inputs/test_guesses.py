"""Columns are chosen by what their values do, and each guess is on record."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fairlib as fl

EXPORTS = Path(__file__).parent / "exports"
RANDOM = np.random.default_rng(0)
STARTS = pd.Series(pd.date_range("2025-03-03 08:00", periods=40, freq="10min"))
SECONDS = RANDOM.integers(30, 590, 40)
ENDS = STARTS + pd.to_timedelta(SECONDS, "s")
SERIALS = {
    "counter": np.arange(1, 41),
    "rank": RANDOM.integers(1, 4, 40),
    "shuffled ids": RANDOM.permutation(40) + 700,
    "ids with gaps": RANDOM.integers(1, 30, 40).cumsum(),
    "long ids": RANDOM.integers(10**6, 10**7, 40),
    "padded codes": [f"{n:04}" for n in RANDOM.integers(1, 3_000, 40)],
}


def with_columns(columns, **options):
    table = pd.DataFrame({"Agent": ["W1", "W2"] * 20, "Start": STARTS} | columns)
    return read(table.to_csv(index=False), **options)


def read(text, **options):
    return fl.read_log(io.StringIO(text.replace("@", "2025-03-03 ")), quiet=True, **options)


def test_the_log_names_the_columns_that_it_guessed():
    text = "Agent,Topic,Start,End\nW1,a,@9:00,@9:05\n"
    assert read(text, worker="Agent").guesses == {
        "task_type": ("Topic",),
        "start": ("Start",),
        "end": ("End",),
        "duration": ("Start", "End"),
    }
    assert list(read(text, worker="Agent", start="Start", end="End").guesses) == ["task_type"]


def test_the_gravest_guess_is_the_first_warning():
    log = read("Teller,Topic,Minutes spent talking\nW1,a,75\nW1,a,soon\nW1,a,31\n")
    ways_out = ["duration=", "unit=", "worker=", "'soon'"]
    assert all(way in said for way, said in zip(ways_out, log.warnings, strict=True))


def test_a_rank_is_not_the_duration():
    log = fl.read_log(EXPORTS / "sequence_number.csv", worker="Crew")
    assert log.tasks["duration"].tolist() == [1_800] * 24
    assert log.guesses["duration"] == ("Dispatched", "Available")


def test_an_id_is_not_the_duration():
    log = fl.read_log(EXPORTS / "id_column.csv", task_type="handling")
    assert log.tasks["duration"].tolist() == [300] * 12


@pytest.mark.parametrize("name", ["Handling", "Interaction", "Position in call", "Length"])
@pytest.mark.parametrize("kind", SERIALS)
def test_serial_numbers_are_never_durations(name, kind):
    with pytest.raises(fl.InputError, match=r"no durations.*times in 'Start', 'Back'"):
        with_columns({name: SERIALS[kind], "Back": ENDS})


@pytest.mark.parametrize("name", ["Handling", "Talk", "Spent", "Length"])
def test_scattered_numbers_under_those_names_are_durations(name):
    assert with_columns({name: SECONDS}).tasks["duration"].tolist() == SECONDS.tolist()


def test_a_plain_heading_or_the_user_makes_small_numbers_durations():
    ranks = SERIALS["rank"]
    assert with_columns({"Talk (min)": ranks}).tasks["duration"].sum() == 60 * ranks.sum()
    assert with_columns({"Talk": ranks}, duration="Talk").tasks["duration"].sum() == ranks.sum()


@pytest.mark.parametrize("numbers", [SERIALS["rank"], SERIALS["counter"], SECONDS[::-1]])
def test_bare_numbers_that_do_not_follow_the_clock_give_way_to_it(numbers):
    log = with_columns({"End": ENDS, "Duration": numbers})
    assert log.tasks["duration"].tolist() == SECONDS.tolist()
    assert log.guesses["duration"] == ("Start", "End")
    assert ["duration=" in warning for warning in log.warnings] == [True]


def test_a_duration_that_the_clock_contradicts_is_doubted():
    assert not with_columns({"End": ENDS, "Talk (s)": SECONDS - 20}).warnings
    assert "start=" in with_columns({"End": ENDS, "Talk (s)": 3 * SECONDS}).warnings[0]
    by_clock = with_columns({"End": ENDS, "Talk (min)": SECONDS})
    assert by_clock.tasks["duration"].tolist() == SECONDS.tolist()
    assert "--start Start --end End" in by_clock.warnings[0]
    with pytest.raises(fl.InputError, match="in hand at once"):
        with_columns({"Talk (h)": SECONDS})


@pytest.mark.parametrize("name", ["Queue", "Service", "Hold", "Wrap time"])
@pytest.mark.parametrize("cells", [SECONDS, SECONDS / 60, ["0:00:20", "0:01:00"] * 20])
def test_lengths_are_neither_taken_nor_offered_as_types(name, cells):
    log = with_columns({"Talk time (s)": SECONDS, name: cells, "Desk": ["a", "b"] * 20})
    assert set(log.tasks["task_type"]) == {"all"}
    assert "if it is one of 'Desk', name it" in log.warnings[-1]


def test_numbered_queues_are_types():
    queues = with_columns({"End": ENDS, "Queue": SERIALS["counter"] % 20}).tasks["task_type"]
    assert queues.nunique() == 20


def test_short_waits_and_a_work_orders_duration_are_no_serials():
    log = with_columns({"Work order duration (s)": SECONDS, "Speed of answer": SERIALS["rank"]})
    assert log.tasks["duration"].tolist() == SECONDS.tolist()
    assert log.tasks["wait"].tolist() == SERIALS["rank"].tolist()
