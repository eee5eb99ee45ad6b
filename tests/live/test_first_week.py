"""What a service meets in its first week, on a team of one or two."""

import uuid

import pytest

import fairlib as fl

ONE, TWO = fl.Team([[60.0]], [0.01]), fl.Team([[60.0]] * 2, [0.01])


@pytest.fixture
def queues():
    return fl.Dispatcher(fl.solve_workload(ONE))


@pytest.fixture
def line():
    return fl.LineDispatcher(ONE)


def restarted(live, tmp_path):
    fl.save(live, tmp_path / "live.json", overwrite=True)
    return fl.load(tmp_path / "live.json")


def test_a_name_is_free_again_after_a_report_without_it(queues):
    queues.done(queues.arrive(0, task="a"))
    assert queues.arrive(0, task="a") == 0 and queues.assigned == {"a": 0}


def test_a_task_handed_back_is_found_until_it_is_assigned_anew(queues, tmp_path):
    queues.arrive(0, task="a")
    assert queues.leave(0, True) == queues.leave(0, True) == [("a", 0)]
    queues = restarted(queues, tmp_path)
    assert (queues.handed_back, queues.on_duty) == ({"a": 0}, [])
    queues.rejoin(0)
    assert queues.arrive(0, task="a") == 0
    assert (queues.handed_back, queues.on_duty) == ({}, [0])


def test_a_misnamed_report_is_told_which_task_the_worker_holds(queues, line):
    for task in (7, 8):
        queues.arrive(0, task=task), line.arrive(task, 0)
    for live in (queues, line):
        with pytest.warns(fl.MessageWarning, match="task '7' as done.* hold task 7"):
            live.done(0, "7")
    assert queues.assigned == {7: 0, 8: 0} and line.done(0, 7) == 8


def test_a_report_before_the_arrival_drops_no_task(queues, line):
    for live in (queues, line):
        with pytest.warns(fl.MessageWarning, match="hold no task"):
            live.done(0, "x")
    assert queues.arrive(0, task="x") == line.arrive("x", 0) == 0


def test_a_second_task_under_an_open_name_is_warned_of():
    team = fl.Team([[1.0, 1.0]], [0.1, 0.1])
    queues, line = fl.Dispatcher("GTW", team=team), fl.LineDispatcher(team)
    for offer in (lambda j: queues.arrive(j, task="a"), lambda j: line.arrive("a", j)):
        offer(0)
        with pytest.warns(fl.MessageWarning, match="was not taken"):
            offer(1)


@pytest.mark.parametrize("name", [uuid.UUID(int=5), ("site", 3, uuid.UUID(int=5))])
def test_uuids_and_tuples_are_stored_as_names(name, queues, line, tmp_path):
    queues.arrive(0, task=name), line.arrive(name, 0)
    queues, line = restarted(queues, tmp_path), restarted(line, tmp_path)
    assert (queues.assigned, line.running) == ({name: 0}, {0: name})
    line.done(0, name)
    assert restarted(line, tmp_path).arrive(name, 0) is None


def test_time_goes_on_after_the_clock_steps_back():
    now = 0
    line = fl.LineDispatcher(fl.Team([[60.0, 60.0]], [0.001] * 2), "Shared queue", lambda: now)
    for now, task, task_type in [(3600, "first", 0), (1, "older", 1), (100, "newer", 0)]:  # noqa: B007
        line.arrive(task, task_type)
    assert line.done(0, "first") == "older"


def test_a_subclass_is_saved_as_what_it_extends(tmp_path):
    class Queues(fl.Dispatcher): ...

    class Line(fl.LineDispatcher): ...

    queues, line = Queues(fl.solve_workload(ONE)), Line(ONE)
    queues.arrive(0, task="a"), line.arrive("a", 0)
    assert restarted(queues, tmp_path).assigned == {"a": 0}
    assert restarted(line, tmp_path).running == {0: "a"}


def test_a_caller_who_gives_up_leaves_the_queue(queues):
    for task in "abc":
        queues.arrive(0, task=task)
    assert [queues.give_up(task) for task in "abbz"] == [False, True, False, False]
    assert queues.backlog == {0: 120} and queues.arrive(0, task="z") is None


def test_the_task_of_a_worker_who_vanished_goes_back_to_the_front():
    line = fl.LineDispatcher(TWO, "Shared queue")
    assert [line.arrive(task, 0) for task in "abc"] == [0, 1, None]
    assert line.leave(0, hand_back=True) is None
    assert (line.waiting, line.on_duty) == ({0: ["a", "c"]}, [1])
    assert line.done(1, "b") == "a"
