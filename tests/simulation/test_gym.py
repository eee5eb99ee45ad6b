import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env

import fairlib as fl
from fairlib.gym import DispatchEnv

TEAM = fl.teleoperation(kappa=3)
PRESENT = np.ones((2, 9))
PRESENT[0, 0] = PRESENT[1, 4] = 0
REAL_DAY = {
    "patience": 5,
    "wrap_up": 0.5,
    "schedule": fl.Schedule(present=pd.DataFrame(PRESENT, None, TEAM.workers), interval=216),
}


def soonest(s):
    return np.argmin((s.tasks + 1) * s.mean)


def episode(env, seed=None):
    env.reset(seed=seed)
    total, has_ended = 0.0, False
    while not has_ended:
        _, reward, has_ended, _, _ = env.step(soonest(env.situation))
        total += reward
    return total


@pytest.mark.parametrize("options", [{}, REAL_DAY])
def test_it_passes_gymnasiums_own_check(options):
    check_env(DispatchEnv(TEAM, 0.01, **options), skip_render_check=True)


@pytest.mark.parametrize("options", [{}, REAL_DAY])
def test_the_same_seed_and_choices_give_the_records_of_simulate(options):
    env = DispatchEnv(TEAM, 0.02, **options)
    runs = fl.simulate(TEAM, soonest, 0.02, 2, 7, records=True, **options).records
    for run, seed in enumerate([7, None]):
        total, theirs = episode(env, seed), runs[runs.run == run].reset_index(drop=True)
        pd.testing.assert_frame_equal(env.result.records, theirs.assign(run=0))
        assert total == pytest.approx(-theirs.wait.sum())


def test_the_reward_is_the_users_to_choose():
    env = DispatchEnv(TEAM, 0.02, reward=lambda step: -step.gave_up.sum(), patience=2)
    assert episode(env, 0) == -(env.result.records.outcome == "gave up").sum() < 0


def test_the_mask_rules_out_the_unqualified_and_the_absent():
    env = DispatchEnv(TEAM, 0.01, **REAL_DAY)
    env.reset(seed=0)
    for _ in range(500):
        s, mask = env.situation, env.action_masks()
        there = PRESENT[int(s.time // 216) % 2] > 0
        assert (mask == TEAM.qualified[:, s.task_type] & there).all()
        assert mask[env.step(0)[4]["worker"]]


def test_an_agent_becomes_a_policy_for_sweep():
    def agent(observation, mask):
        tasks = observation[len(TEAM.types) :].reshape(7, -1)[5]
        return np.argmin(np.where(mask, tasks, np.inf))

    methods = [DispatchEnv(TEAM).as_policy(agent), "Shortest queue"]
    runs = fl.sweep(TEAM, methods, 0.02, 1, rules=fl.Rules(ties_to_first=True))
    assert runs.method[0] == "Agent" and runs.mean_wait[0] == pytest.approx(runs.mean_wait[1])


def test_misuse_is_explained():
    env = DispatchEnv(TEAM)
    with pytest.raises(fl.InputError, match="Call reset"):
        env.step(0)
    env.reset(seed=0)
    with pytest.raises(fl.InputError, match="from 0 to 8"):
        env.step(9)
    with pytest.raises(fl.InputError, match="only once an episode has ended"):
        _ = env.result
