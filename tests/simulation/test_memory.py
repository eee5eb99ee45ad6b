"""Own policies that remember, and that hear how their tasks went."""

import numpy as np
import pandas as pd
import pytest

import fairlib as fl

TEAM = fl.teleoperation(kappa=3)
REAL_DAY = {"patience": 5, "wrap_up": 0.5}


def logbook(team):
    """A count, the time of the last call of any kind, and a row for each finished task."""
    return np.zeros(1, np.int64), np.zeros(1), np.zeros((4_000, 6))


def choose(s, memory):
    memory[1][0] = s.time
    return np.argmin(s.backlog + s.mean)


def score(match, memory):
    memory[1][0] = match.time
    return match.age - match.mean


def note(task, memory):
    count, last, rows = memory
    row = rows[count[0]]
    row[0], row[1], row[2] = task.time, task.worker, task.task_type
    row[3], row[4], row[5] = task.wait, task.duration, last[0]
    count[0] += 1


@pytest.mark.parametrize("options", [{}, REAL_DAY])
@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize(("kind", "decide"), [(fl.Policy, choose), (fl.Line, score)])
def test_finished_is_told_of_each_task_as_it_ends(kind, decide, compiled, options, capsys):
    policy = kind(decide, logbook, note, compiled=compiled)
    result = fl.simulate(TEAM, policy, 0.03, 1, warmup=0, records=True, **options)
    (count,), _, rows = result.memory[0]
    served = result.records.query("outcome == 'served'")
    expected = pd.DataFrame(
        {
            "time": served.start + served.duration + options.get("wrap_up", 0),
            "worker": TEAM.workers.get_indexer(served.worker),
            "task_type": TEAM.types.get_indexer(served.task_type),
            "wait": served.wait,
            "duration": served.duration,
        }
    ).sort_values("time")
    assert count >= (expected.time <= served.arrival.max()).sum() > 2_000
    np.testing.assert_allclose(rows[:count, :5], expected[:count], atol=1e-9)
    assert (rows[:count, 5] <= rows[:count, 0]).all()  # no later choice came before it
    assert not capsys.readouterr().err


def test_no_choice_hears_of_the_future():
    def check(s, latest):
        latest[1] = max(latest[1], latest[0] - s.time)
        return np.argmin(s.backlog + s.mean)

    def remember(task, latest):
        latest[0] = task.time

    result = fl.simulate(TEAM, fl.Policy(check, lambda team: np.zeros(2), remember), 0.1, 1)
    last_heard, lead = result.memory[0]
    assert last_heard > 0 and lead == 0


def test_each_run_has_fresh_memory_at_any_jobs():
    def count(s, seen):
        seen[s.task_type] += 1
        return s.qualified[seen[s.task_type] % len(s.qualified)]

    policy = fl.Policy(count, lambda team: np.zeros(len(team.types), int))
    team = TEAM.scaled(0.5)
    alone, shared = (
        fl.simulate(team, policy, 0.1, 4, 0, j, warmup=0, records=True) for j in (1, 2)
    )
    pd.testing.assert_frame_equal(alone.records, shared.records)
    counts = pd.crosstab(shared.records.run, shared.records.task_type)[team.types]
    np.testing.assert_array_equal(shared.memory, counts)


def test_an_object_with_state_gives_the_numbers_of_one_job_and_is_not_copied():
    class Turns:
        calls = 0

        def __call__(self, s):
            self.calls += 1
            return self.calls % 3

    team, objects = fl.Team([[1.0]] * 3, [1.5]), (Turns(), Turns())
    one, two = (
        fl.simulate(team, turns, 0.02, 4, jobs=jobs, warmup=0, records=True)
        for jobs, turns in enumerate(objects, 1)
    )
    pd.testing.assert_frame_equal(one.records, two.records)
    assert objects[1].calls == len(two.records)


@pytest.mark.parametrize(
    ("kind", "decide"),
    [
        (fl.Policy, lambda s, late: 0 if late[0] else np.argmin(s.tasks)),
        (fl.Line, lambda match, late: -np.inf if late[0] and match.worker else 1.0),
    ],
)
def test_one_run_that_runs_away_is_enough_to_warn(kind, decide):
    def trap(task, late):
        late[0] |= task.duration > longest_of_the_others

    team = fl.Team([[1.0]] * 2, [1.5])
    tasks = fl.simulate(team, "GTW", 0.5, 4, warmup=0, records=True).records
    longest_of_the_others = np.sort(tasks.groupby("run").duration.max())[-2] * (1 + 1e-9)
    policy = kind(decide, lambda team: np.zeros(1, bool), trap)
    with pytest.warns(fl.UnstableWarning, match="unstable in 1 of 4 runs"):
        assert not fl.simulate(team, policy, 0.5, 4, warmup=0).stable


@pytest.mark.parametrize("method", ["GTW", "Fair line"])
def test_a_short_run_of_a_busy_stable_team_is_not_called_a_runaway(method):
    result = fl.simulate(fl.Team([[3600.0]] * 2, [1.8 / 3600]), method, 14, 50)
    assert result.stable and result.too_short


def test_a_match_shows_the_lines_and_the_idle_so_a_worker_can_be_kept_in_reserve():
    def reserve(match):
        if match.lengths[match.task_type] != match.waiting or not match.is_idle[match.worker]:
            return np.nan
        return -np.inf if match.task_type == 1 and match.is_idle.sum() == 1 else match.age

    team = fl.Team([[1.0, 1.0]] * 3, [0.6, 0.6])
    tasks = fl.simulate(team, fl.Line(reserve), 0.02, 1, warmup=0, records=True).records
    ends = (tasks.start + tasks.duration).to_numpy()
    busy = [((tasks.start <= t) & (t < ends - 1e-9)).sum() for t in tasks.start]
    assert tasks.assign(busy=busy).groupby("task_type").busy.max().tolist() == [3, 2]


def test_the_note_names_the_line_that_numba_refuses_and_why(capsys):
    def uses_pandas(s):
        keys = s.backlog + s.mean
        return int(pd.Series(keys).idxmin())

    fl.simulate(TEAM, uses_pandas, 0.001, 1)
    note, line = capsys.readouterr().err, uses_pandas.__code__.co_firstlineno + 2
    assert f"Line {line}, `return int(pd.Series(keys).idxmin())`" in note
    assert "Series" in note.partition("`:")[2]


@pytest.mark.parametrize(
    ("policy", "cause"),
    [
        (lambda: fl.Policy(choose), "For a second, give the policy memory="),
        (lambda: fl.Policy(lambda s: 0, logbook), "two arguments"),
        (lambda: fl.Policy(choose, np.zeros(3)), "memory is a function of the team"),
        (lambda: fl.Policy(choose, lambda team: {}), "must return a NumPy array"),
    ],
)
def test_a_mistake_with_memory_is_explained(policy, cause):
    with pytest.raises(fl.InputError, match=cause):
        fl.simulate(TEAM, policy(), 0.001, 1)
