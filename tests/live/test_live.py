import numpy as np
import pytest

import fairlib as fl

TEAM = fl.teleoperation(kappa=3)
PLAN = fl.solve_workload(TEAM)
INDEX = fl.IndexPolicy(TEAM, 4 / TEAM.mean_service, -np.log(PLAN.routing + 0.05))


@pytest.mark.parametrize("policy", [INDEX, PLAN, fl.Routed(PLAN, free_first=True)])
def test_a_saved_policy_makes_the_simulators_decisions(policy, tmp_path):
    tasks = fl.simulate(TEAM, policy, 0.05, 1, warmup=0, records=True).records
    fl.save(policy, tmp_path / "policy.json")
    dispatcher = fl.Dispatcher(tmp_path / "policy.json")
    events = [(task.arrival, "arrive", task) for task in tasks.itertuples()]
    events += [(task.start + task.duration, "done", task) for task in tasks.itertuples()]
    for _, kind, task in sorted(events):
        if kind == "arrive":
            assert dispatcher.arrive(task.task_type, task.draw) == task.worker
        else:
            dispatcher.done(task.worker)
    assert not any(dispatcher.backlog.values())


def test_workers_leave_and_return_and_no_task_is_lost():
    team = fl.Team({"call": {"x": 1.0, "y": 2.0}}, [0.5])
    dispatcher = fl.Dispatcher(fl.evaluate(team, [[1], [0]]))
    assert [dispatcher.arrive("call") for _ in range(2)] == ["x", "x"]
    assert dispatcher.leave("x", hand_back=True) == ["call", "call"]
    assert dispatcher.arrive("call") == "y"
    assert dispatcher.leave("y") == []
    assert dispatcher.backlog == {"x": 0, "y": 2}
    with pytest.raises(fl.InputError, match="has left"):
        dispatcher.arrive("call")
    dispatcher.rejoin("x")
    assert dispatcher.arrive("call") == "x"


def test_bad_events_are_refused():
    dispatcher = fl.Dispatcher(INDEX)
    with pytest.raises(fl.InputError, match="Unknown type"):
        dispatcher.arrive("turn_right")
    with pytest.raises(fl.InputError, match="no unfinished task"):
        dispatcher.done("B16")
    with pytest.raises(fl.InputError, match="needs a policy"):
        fl.Dispatcher(TEAM)
