import pytest
from hypothesis import HealthCheck, settings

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
