"""Every rule decides live as it does in the simulator, even across a restart."""

import numpy as np
import pytest

import fairlib as fl

TEAM = fl.random_team(5, 3, skills=2.5, workload=0.6)


def speeds(team):
    """Seconds and tasks seen, by type and worker."""
    return np.ones((2, len(team.types), len(team.workers)))


def learn(task, seen):
    seen[0, task.task_type, task.worker] += task.duration
    seen[1, task.task_type, task.worker] += 1


def soonest(s, seen):
    means = seen[0, s.task_type] / seen[1, s.task_type]
    return s.qualified[np.argmin(((s.tasks + 1) * means)[s.qualified])]


def quickest(match, seen):
    pair = seen[:, match.task_type, match.worker]
    return match.age - pair[0] / pair[1]


def assert_decides_alike(method, make, arrive, tmp_path):
    # A live line has no draw with which to choose among workers who have never had a task.
    rules = fl.Rules(ties_to_first=method == "Shared queue")
    days = 1_500 / TEAM.tasks_per_day
    result = fl.simulate(TEAM, method, days, 1, warmup=0, records=True, rules=rules)
    tasks, now = list(result.records.itertuples()), 0.0
    events = [(task.arrival, "arrive", task.Index) for task in tasks]
    events += [(task.start + task.duration, "done", task.Index) for task in tasks]
    live, own = make(lambda: now), None if isinstance(method, str) else method
    for count, (now, event, k) in enumerate(sorted(events)):
        if count == 1_000:
            fl.save(live, tmp_path / "live.json")
            live = fl.load(tmp_path / "live.json", policy=own, clock=lambda: now)  # noqa: B023
        if event == "arrive":
            arrive(live, tasks[k])
        else:
            live.done(tasks[k].worker, k)  # which raises if the task is anywhere else
    if own:
        np.testing.assert_allclose(live.policy_memory, result.memory[0])


@pytest.mark.filterwarnings("ignore::fairlib.UnstableWarning")
@pytest.mark.parametrize("method", [*fl.method_names(False), fl.Policy(soonest, speeds, learn)])
def test_on_arrival(method, tmp_path):
    def arrive(live, task):
        assert live.arrive(task.task_type, task.draw, task=task.Index) == task.worker

    assert_decides_alike(
        method, lambda clock: fl.Dispatcher(method, team=TEAM, clock=clock), arrive, tmp_path
    )


@pytest.mark.parametrize("method", [*fl.method_names(True), fl.Line(quickest, speeds, learn)])
def test_in_lines(method, tmp_path):
    def arrive(live, task):
        assert live.arrive(task.Index, task.task_type) == (None if task.wait else task.worker)

    assert_decides_alike(
        method, lambda clock: fl.LineDispatcher(TEAM, method, clock), arrive, tmp_path
    )
