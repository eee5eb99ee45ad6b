"""Live dispatchers under messages that repeat or overtake each other, failures and restarts."""

import json
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fairlib as fl

TEAM = fl.teleoperation(kappa=3)
PAIR = fl.Team(pd.DataFrame({"x": [60.0, 60.0]}, ["A", "B"]), {"x": 0.01})
PLAN = fl.solve_workload(TEAM)
TASKS = 60


def choosy(match):
    return -np.inf if match.mean > 3 * match.waiting else match.age - match.workload


LINES = [
    "Fair line",
    fl.FairLine("seconds", {"turn_left": 2}),
    fl.PriorityLine({"turn_left": 5}, TEAM.mean_service.round()),
    fl.Line(choosy),
]
POLICIES = [fl.Routed(PLAN, True), fl.IndexPolicy(TEAM, 1 / TEAM.means, TEAM.means)]


class Network:
    """Delivers messages in any order, some more than once, to a dispatcher that keeps restarting.

    A twin that never restarts gets the same messages, and must give the same answers.
    """

    def __init__(self, seed, make, path, score=None):
        self.random, self.now, self.messages = np.random.default_rng(seed), 0.0, []
        self.live, self.twin = make(self.clock), make(self.clock)
        self.path, self.score = path, score

    def clock(self):
        return self.now

    def send(self, *words, **named):
        self.messages += [(words, named)] * self.random.integers(1, 4)

    def call(self, name, *words, **named):
        answer = getattr(self.live, name)(*words, **named)
        assert answer == getattr(self.twin, name)(*words, **named)
        return answer

    def send_nonsense(self, *words, **named):
        """Deliver a message that cannot be right. Only the restarting dispatcher hears it."""
        before = fl.to_json(self.live)
        with pytest.warns(fl.MessageWarning):
            assert getattr(self.live, words[0])(*words[1:], **named) is None
        assert fl.to_json(self.live) == before

    def deliveries(self):
        while self.messages:
            self.now += self.random.integers(8) / 4
            if self.random.random() < 0.02:
                fl.save(self.live, self.path, overwrite=True)
                self.live = fl.load(self.path, score=self.score, clock=self.clock)
            words, named = self.messages.pop(self.random.integers(len(self.messages)))
            yield words, named, self.call(*words, **named)


@given(st.integers(0, 10**6), st.sampled_from(LINES))
def test_in_a_line_each_task_starts_or_gives_up_once(tmp_path_factory, seed, policy):
    path, score = tmp_path_factory.mktemp("live") / "state.json", getattr(policy, "score", None)
    net = Network(seed, lambda clock: fl.LineDispatcher(TEAM, policy, clock), path, score)
    for task in range(TASKS):
        net.send("arrive", task, str(net.random.choice(TEAM.types)))
        if task % 5 == 0:
            net.send("give_up", task)
    for worker in TEAM.workers[::2]:
        net.send("leave", worker)
    holding, starts, gave_up = {}, Counter(), set()
    for (name, subject, *rest), _, answer in net.deliveries():
        if name == "done" and holding.get(subject) == rest[0]:
            del holding[subject]
        elif name == "leave":
            net.send("rejoin", subject)
        elif name == "give_up" and subject not in starts:
            gave_up.add(subject)
        started = net.call("other_starts")
        if answer is not None and name != "give_up":
            started.append((subject, answer) if name == "arrive" else (answer, subject))
        for task, worker in started:
            assert worker not in holding
            holding[worker] = task
            starts[task] += 1
            net.send("done", worker, task)
        assert net.live.running == holding
    assert starts + Counter(gave_up) == Counter(range(TASKS))
    assert not holding and not any(net.live.waiting.values())


@given(st.integers(0, 10**6), st.sampled_from(POLICIES))
def test_on_arrival_each_task_is_assigned_once(tmp_path_factory, seed, policy):
    path = tmp_path_factory.mktemp("live") / "state.json"
    net = Network(seed, lambda clock: fl.Dispatcher(policy, seed), path)
    for task in range(TASKS):
        net.send("arrive", str(net.random.choice(TEAM.types)), task=task)
    assigned, open_work = [], {}
    for (name, subject, *rest), named, worker in net.deliveries():
        if name == "done":
            open_work.pop(rest[0], None)
        elif worker is not None:
            assigned.append(named["task"])
            open_work[named["task"]] = TEAM.mean_service.loc[worker, subject]
            net.send("done", worker, named["task"])
        assert sum(net.live.backlog.values()) == pytest.approx(sum(open_work.values()))
    assert sorted(assigned) == list(range(TASKS)) and not net.live.assigned


@given(st.integers(0, 10**6), st.sampled_from(LINES))
def test_a_line_loses_nothing_to_wrong_messages_or_lost_replies(tmp_path_factory, seed, policy):
    """The service reads no reply. It finds out who does what from `running` alone."""
    path, score = tmp_path_factory.mktemp("live") / "state.json", getattr(policy, "score", None)
    net = Network(seed, lambda clock: fl.LineDispatcher(TEAM, policy, clock), path, score)
    unsent = {task: str(net.random.choice(TEAM.types)) for task in range(TASKS)}
    for task, task_type in unsent.items():
        net.send("arrive", task, task_type)
    finished = []

    def work():
        worker = str(net.random.choice(TEAM.workers))
        task, chance = net.live.running.get(worker), net.random.random()
        if chance < 0.1 and unsent:  # early
            net.send_nonsense("done", worker, next(iter(unsent)))
        elif chance < 0.2:  # misnamed
            net.send_nonsense("done", worker, str(task))
        elif chance < 0.3:  # the worker vanishes, and comes back
            net.call("leave", worker, True), net.call("rejoin", worker)
        elif task is not None:
            is_nameless = chance < 0.6 and not any(task == m[0][1] for m in net.messages)
            net.call("done", worker, None if is_nameless else task)
            finished.append(task)

    for (_, task, _), _, _ in net.deliveries():
        unsent.pop(task, None)
        work()
    while net.live.running:
        work()
    assert sorted(finished) == list(range(TASKS)) and not any(net.live.waiting.values())


@given(st.integers(0, 10**6), st.sampled_from([*POLICIES, "Round robin"]))
def test_queues_lose_nothing_to_wrong_messages_or_lost_replies(tmp_path_factory, seed, policy):
    """The service reads no reply. It goes by `assigned` and `handed_back` alone."""
    path = tmp_path_factory.mktemp("live") / "state.json"
    net = Network(seed, lambda clock: fl.Dispatcher(policy, seed, team=TEAM, clock=clock), path)
    unsent = {task: str(net.random.choice(TEAM.types)) for task in range(TASKS)}
    for task, task_type in unsent.items():
        net.send("arrive", task_type, task=task)
    ended = []

    def work():
        worker, chance = str(net.random.choice(TEAM.workers)), net.random.random()
        theirs = [task for task, holder in net.live.assigned.items() if holder == worker]
        if chance < 0.1 and unsent:  # early
            net.send_nonsense("done", worker, next(iter(unsent)))
        elif chance < 0.2:  # misnamed
            net.send_nonsense("done", worker, str(theirs))
        elif chance < 0.3:
            net.call("leave", worker, True), net.call("leave", worker, True)
            net.call("rejoin", worker)
        elif chance < 0.4:
            for task, task_type in net.live.handed_back.items():
                net.call("arrive", task_type, task=task)
        elif theirs and chance < 0.5:
            ended.extend([theirs[-1]] * net.call("give_up", theirs[-1]))
        elif theirs:
            is_nameless = chance < 0.7 and not any(theirs[0] == m[1]["task"] for m in net.messages)
            net.call("done", worker, None if is_nameless else theirs[0])
            ended.append(theirs[0])

    for _, named, _ in net.deliveries():
        unsent.pop(named["task"], None)
        work()
    while net.live.assigned or net.live.handed_back:
        work()
    assert sorted(ended) == list(range(TASKS))
    assert sum(net.live.backlog.values()) == pytest.approx(0, abs=1e-9)


def test_a_score_that_raises_changes_nothing_and_the_retry_works():
    failing = set()

    def score(match):
        return 1 / (match.worker not in failing)

    live = fl.LineDispatcher(PAIR, fl.Line(score), clock=lambda: 0.0)
    for attempt in [lambda: live.arrive(1, "x"), lambda: live.done("A", 1)]:
        before, _ = fl.to_json(live), failing.add(0)
        with pytest.raises(ZeroDivisionError):
            attempt()
        assert fl.to_json(live) == before
        failing.clear()
        attempt()
        for task in (2, 3, 4):
            live.arrive(task, "x")
    assert (live.running, live.waiting) == ({"A": 3, "B": 2}, {"x": [4]})


def test_a_failure_after_one_start_puts_that_task_back():
    def score(match):
        if match.time == 0:
            return 0 if match.worker == 0 else -np.inf
        return 1 / int(match.waiting - 1)

    now = 0
    live = fl.LineDispatcher(fl.Team([[1.0]] * 3, [1]), fl.Line(score), clock=lambda: now)
    assert [live.arrive(task, 0) for task in "abc"] == [0, None, None]
    now = 1
    with pytest.raises(ZeroDivisionError):
        live.done(0, "a")
    assert (live.running, live.waiting, live.other_starts()) == ({0: "a"}, {0: ["b", "c"]}, [])


def test_a_held_task_starts_when_nobody_is_left_to_wait_for():
    live = fl.LineDispatcher(PAIR, fl.Line(lambda match: -np.inf))
    assert [live.arrive(task, "x") for task in (1, 2)] == ["A", None]
    live.leave("A")
    assert (live.other_starts(), live.other_starts()) == ([(2, "B")], [])


def test_memory_is_bounded():
    line, queues = fl.LineDispatcher(PAIR, memory=10), fl.Dispatcher(PLAN, memory=10)
    for task in range(100):
        line.done(line.arrive(task, "x"), task)
        line.give_up(-1 - task)
        queues.done(queues.arrive("turn_left", task=task), task)
    assert [len(json.loads(fl.to_json(live))["closed"]) for live in (line, queues)] == [10, 10]


def test_a_name_is_free_again_after_a_report_without_it():
    live = fl.LineDispatcher(PAIR)
    live.done(live.arrive("line 1", "x"))
    assert live.arrive("line 1", "x") is not None


def test_a_named_report_is_safe_to_repeat_though_the_task_came_unnamed():
    live = fl.Dispatcher(fl.evaluate(PAIR, [[1], [0]]))
    live.arrive("x"), live.arrive("x"), live.arrive("x", task="last")
    live.done("A", "first"), live.done("A", "first")
    assert live.leave("A", hand_back=True) == ["x", ("last", "x")]
    assert live.arrive("x", task="last") == "B"


def test_saving_and_loading_say_what_is_wrong(tmp_path):
    live, path = fl.LineDispatcher(PAIR, fl.Line(choosy)), tmp_path / "line.json"
    fl.save(live, path)
    with pytest.raises(fl.InputError, match=r"Hand it back: load\(path, score=choosy\)"):
        fl.load(path)
    path.write_text(path.read_text().replace('"running": []', '"running": [[1, 7, true]]'))
    with pytest.raises(fl.InputError, match="is damaged"):
        fl.load(path, score=choosy)
    live.arrive(frozenset("a"), "x")
    with pytest.raises(fl.InputError, match="cannot be saved"):
        fl.save(live, path, overwrite=True)
