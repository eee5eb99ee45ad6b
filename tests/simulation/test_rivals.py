"""Each rival against its definition, written again as a user's own function; and ratios."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import fairlib as fl

TEAM = fl.random_team(5, 3, skills=2.5, workload=0.7)
SHARES = TEAM.rates / TEAM.rates.sum()


def shortest_queue(s):
    tied = s.qualified[s.tasks[s.qualified] == s.tasks[s.qualified].min()]
    return tied[int(s.draw * len(tied))]


def never_queue(s):
    idle = s.qualified[s.tasks[s.qualified] == 0]
    return idle[int(s.draw * len(idle))] if len(idle) else np.argmin(s.backlog + s.mean)


def join_the_idle_queue(s):
    idle = s.qualified[s.tasks[s.qualified] == 0]
    among = idle if len(idle) else s.qualified
    return among[int(s.draw * len(among))]


def take_turns(s, turns):
    turns[s.task_type] += 1
    return s.qualified[(turns[s.task_type] - 1) % len(s.qualified)]


def ratio_excess(match):
    """No two workers are equal here, so each is a pool with a fifth of the idleness."""
    over_share = match.waiting - SHARES[match.task_type] * match.lengths.sum()
    return over_share + 1 - match.is_idle.sum() / 5 + 1e-9 * match.idle / (match.idle + match.mean)


def line(claim):
    return fl.Line(lambda match: claim(match) if match.age else -match.mean)


DEFINITIONS = {
    "Shortest queue": shortest_queue,
    "Shortest expected delay": lambda s: np.argmin(s.backlog + s.mean),
    "MinDrift": lambda s: min(s.qualified, key=lambda i: (s.backlog[i] * s.mean[i], s.mean[i])),
    "Never queue": never_queue,
    "Join the idle queue": join_the_idle_queue,
    "Round robin": fl.Policy(take_turns, lambda team: np.zeros(3, int)),
    "Queue-and-idleness ratio": fl.Line(ratio_excess),
    "Weight-based routing": fl.Line(lambda match: match.age + match.idle),
    "Fastest server first": line(lambda match: match.age),
    "Generalised c-mu": line(lambda match: match.age / match.mean),
    "MaxWeight": line(lambda match: match.waiting / match.mean),
}


@pytest.mark.filterwarnings("ignore::fairlib.UnstableWarning")  # round robin ignores speeds
@pytest.mark.parametrize("name", DEFINITIONS)
@pytest.mark.parametrize("options", [{}, {"patience": 20, "wrap_up": 0.5}])
def test_a_rival_follows_its_definition(name, options):
    built_in, own = (
        fl.simulate(TEAM, method, 0.05, 1, records=True, **options).records
        for method in (name, DEFINITIONS[name])
    )
    pd.testing.assert_frame_equal(built_in, own)


@pytest.mark.parametrize(
    ("rival", "definition"),
    [
        (
            fl.Rival("Shortest expected delay", costs={TEAM.workers[0]: 3}),
            lambda s: np.argmin((s.backlog + s.mean) * np.array([3, 1, 1, 1, 1])),
        ),
        (
            fl.Rival("Generalised c-mu", costs={TEAM.types[1]: 4}),
            line(lambda match: (4 if match.task_type == 1 else 1) * match.age / match.mean),
        ),
        (
            fl.Rival("Shortest queue", ties="fastest"),
            lambda s: min(s.qualified, key=lambda i: (s.tasks[i], s.mean[i])),
        ),
    ],
)
def test_a_rivals_parameters_mean_what_they_say_and_are_stored(rival, definition, tmp_path):
    fl.save(rival, tmp_path / "rival.json")
    built_in, own = (
        fl.simulate(TEAM, method, 0.05, 1, records=True).records
        for method in (fl.load(tmp_path / "rival.json"), definition)
    )
    pd.testing.assert_frame_equal(built_in, own)


@pytest.mark.parametrize(
    ("servers", "load", "tasks_each"),
    [(10, 0.7, 1.2193), (10, 0.9, 2.8003), (20, 0.9, 2.5662), (100, 0.9, 2.3931)],
)
def test_two_choices_meet_the_published_lengths(servers, load, tasks_each):
    # From Gast's rmf_tool, Example_2choice.ipynb.
    team = fl.Team([[1.0]] * servers, [load * servers])
    result = fl.simulate(team, "Power of d", 4e6 / team.tasks_per_day, 2)
    assert load * (result.mean_wait + 1) == pytest.approx(tasks_each, rel=0.015)


@pytest.mark.parametrize("method", ["Round robin", DEFINITIONS["Round robin"]])
@pytest.mark.parametrize("options", [{}, {"patience": 1e9}])
def test_round_robin_makes_each_worker_an_erlang_queue(method, options):
    # In E_k/M/1 the wait is σ / (1 − σ) services, where σ is the gaps' transform at 1 − σ.
    workers, rate = 4, 3.2
    sigma = optimize.brentq(lambda z: (rate / (rate + 1 - z)) ** workers - z, 0, 0.99)
    result = fl.simulate(fl.Team([[1.0]] * workers, [rate]), method, 8, 2, **options)
    assert result.mean_wait == pytest.approx(sigma / (1 - sigma), rel=0.02)


@pytest.mark.parametrize("name", fl.method_names(line=False))
def test_no_rule_fills_the_kernels_lists_with_tasks_that_have_ended(name):
    team = fl.Team([[1.0]] * 2, [1.0])
    assert fl.simulate(team, name, 3e6 / team.tasks_per_day, 1).stable


def test_the_shortest_of_two_queues_has_its_known_wait():
    # From the chain of both lengths, cut off at 40.
    size, rate = 40, 1.4
    flows = np.zeros((size, size, size, size))
    for a, b in np.ndindex(size, size):
        flows[a, b, min(a + (a <= b), size - 1), b + (a > b)] += rate
        flows[a, b, max(a - 1, 0), b] += 1
        flows[a, b, a, max(b - 1, 0)] += 1
    flows = flows.reshape(size**2, -1)
    balance = (flows - np.diag(flows.sum(axis=1))).T
    balance[0] = 1
    shares = np.linalg.solve(balance, np.eye(size**2)[0]).reshape(size, size)
    wait = (shares * np.minimum(*np.indices(shares.shape))).sum()
    result = fl.simulate(fl.Team([[1.0], [1.0]], [rate]), "Shortest queue", 10, 2)
    assert result.mean_wait == pytest.approx(wait, rel=0.02)


@pytest.mark.parametrize("method", ["Fair line", "Generalised c-mu"])
def test_a_large_teams_shortlists_change_no_choice(method):
    """A live line looks at every idle worker."""
    team = fl.random_team(80, 4, workload=0.35)
    tasks = fl.simulate(team, method, 8_000 / team.tasks_per_day, 1, warmup=0, records=True).records
    now, workers, types = 0.0, tasks.worker.tolist(), tasks.task_type.tolist()
    live = fl.LineDispatcher(team, method, lambda: now)
    events = [(time, "arrive", task) for task, time in tasks.arrival.items()]
    events += [(time, "done", task) for task, time in (tasks.start + tasks.duration).items()]
    for now, event, task in sorted(events):  # noqa: B007
        if event == "arrive":
            assert live.arrive(task, types[task]) == workers[task]
        else:
            live.done(workers[task], task)


def test_percentiles_of_all_waits_are_those_of_m_m_1():
    table = fl.summarise(fl.sweep(fl.Team([[2.0, 2.0]], [0.2, 0.1]), "GTW", 20, 2), against="GTW")
    expected = [5 * np.log(0.6 / tail) for tail in (0.05, 0.01)]
    assert table.loc[0, ["p95", "p99"]].tolist() == pytest.approx(expected, rel=0.02)
    assert table.loc[0, ["p99_ratio", "p99_ratio_ci"]].tolist() == [1, 0]


def test_ratios_have_paired_intervals():
    runs = fl.sweep({"a": TEAM, "b": TEAM.scaled(0.8)}, ["GTW", "MinDrift"], 0.3, 6)
    row = fl.summarise(runs.sample(frac=1, random_state=0), "GTW").set_index(["team", "method"])
    ours, theirs = (
        runs.query("team == 'b' and method == @m").mean_wait.to_numpy() for m in ("MinDrift", "GTW")
    )
    ratio, half = row.loc[("b", "MinDrift"), ["mean_wait_ratio", "mean_wait_ratio_ci"]]
    assert ratio == pytest.approx(ours.mean() / theirs.mean())
    # At the interval's end, a paired t-test only just tells the two apart.
    assert stats.ttest_rel(ours, (ratio + half) * theirs).pvalue == pytest.approx(0.05, abs=0.02)
    with pytest.raises(fl.InputError, match="not among 'GTW', 'MinDrift'"):
        fl.summarise(runs, against="GWU")
    with pytest.raises(fl.InputError, match="not among"):
        fl.summarise(runs, against=["GTW"])
    with pytest.raises(fl.InputError, match="exactly one row"):
        fl.summarise(pd.concat([runs, runs]), against="GTW")
