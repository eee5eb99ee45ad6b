import pytest
from hypothesis import HealthCheck, settings

import fairlib as fl

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_progress_bars(monkeypatch):
    monkeypatch.setenv("FAIRLIB_PROGRESS", "0")


@pytest.fixture
def short_tuning(monkeypatch):
    monkeypatch.setattr("fairlib.tuning.tune.CHECK_TASKS", 300_000)
    monkeypatch.setattr("fairlib.tuning.index_search.TRIM_TASKS", 80_000)
    monkeypatch.setattr("fairlib.bounds.search.WALK_STEPS", 400_000)
    monkeypatch.setattr("fairlib.bounds.trials.RUN_TASKS", 400_000)
    monkeypatch.setattr("fairlib.tuning.line_search.TASKS", 30_000)
    monkeypatch.setattr("fairlib.tuning.priced_search.TASKS", 10_000)


@pytest.fixture
def live_workers(tmp_path):
    """Who gets each simulated task from a live dispatcher that restarts every 500 events."""

    def replay(team, policy, line, tasks):
        path, now, given = tmp_path / "live.json", 0.0, {}
        if line:
            live = fl.LineDispatcher(team, policy, lambda: now)
        else:
            live = fl.Dispatcher(policy, clock=lambda: now)
        events = [(time, "arrive", task) for task, time in tasks.arrival.items()]
        events += [(time, "done", task) for task, time in (tasks.start + tasks.duration).items()]
        for step, (now, event, task) in enumerate(sorted(events)):
            if event == "done":
                live.done(given[task], task)
            elif line:
                live.arrive(task, tasks.task_type[task])
            else:
                live.arrive(tasks.task_type[task], task=task)
            given |= {t: worker for worker, t in live.running.items()} if line else live.assigned
            if step % 500 == 0:
                fl.save(live, path, overwrite=True)
                live = fl.load(path, clock=lambda: now)  # noqa: B023
        return given

    return replay
