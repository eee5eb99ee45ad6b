"""Every notebook finishes at other values than its defaults: `make test-parameters`."""

from pathlib import Path

import pytest

from fairlib import experiments as ex
from fairlib.batch.notebooks import defaults, execute

ROOT = Path(__file__).parents[2]
NOTEBOOKS = {int(path.name[:2]): path for path in sorted(ROOT.glob("notebooks/*.ipynb"))}
# Every run takes those of these that its notebook has.
COMMON = {"seed": 1, "days": 0.5, "runs": 2, "draws": 2, "effort": 0.02, "time_limit": 1.0}
# One run for each dict.
OWN = {
    0: [{"libraries": ["numpy"]}],
    2: [{"q": 0.3}, {"p": 0.3, "q": 0.2}],
    3: [{"teams": 3, "n": 2, "phi": 0.45}],
    4: [{"tasks_per_day": 20_000}, {"tasks_per_day": 110_000}],
    5: [{"generations": 1}],
    6: [{"kappa": 1}, {"kappa": 2, "gap": 0.1}],
    11: [{"released_runs": 1, "runs": 3}],
    12: [{"tasks_per_day": 250_000}],
    13: [{"kappa": 1}],
    14: [
        {"log_file": str(ROOT / "data/example_centre.csv"), "max_workload": 0.7, "growth": 1.2},
        {"max_workload": 0.5, "growth": 0.5},
    ],
    16: [{"kappa": 1}],
    17: [{"router": "asterisk", "sales_weight": 0.5}],
    18: [{"tasks_per_day": 60_000, "pool": 1, "cost_of_b": 0.5}],
    19: [{"kappa": 1}],
    20: [
        {"balance": "first", "tasks_per_day": 50_000},
        {"balance": "third", "gap": 0.01},
        {"balance": "fourth"},
    ],
    21: [{"only": "classic N", "generated": False}],
    22: [{"heaviest": 70_000, "tasks": 2_000}],
    23: [{"system": "M", "load": 0.8, "steps": 2_000, "days": 0.3}],
    24: [
        {"team": "V", "loads": [0.3], "methods": "GTW,Fair line", "objective": "absolute"},
        {"team": str(ROOT / "data/teleoperation.csv"), "tasks_per_day": 1000, "tasks": 5_000},
        {"loads": "own", "objective": "mean"},
    ],
}
# These say where files and work go, or which to read and how. Their own tests cover them.
PLUMBING = {"policy", "out", "cache", "scheduler", "report_folder", "read_options", "period"}


def settings(number):
    common = {name: v for name, v in COMMON.items() if name in defaults(NOTEBOOKS[number])}
    return [common | own for own in OWN.get(number, [{}])]


CASES = [
    pytest.param(path, values, id=f"{path.stem}-{k}")
    for number, path in NOTEBOOKS.items()
    for k, values in enumerate(settings(number))
]


@pytest.mark.parameters
@pytest.mark.parametrize(("notebook", "values"), CASES)
def test_a_notebook_finishes_at_other_values(notebook, values, tmp_path, monkeypatch):
    monkeypatch.chdir(notebook.parent)
    execute(notebook, tmp_path / notebook.name, values)  # raises with the cell and its claim


@pytest.mark.parameters
@pytest.mark.parametrize("number", NOTEBOOKS)
def test_every_parameter_is_tried_at_another_value(number):
    usual = defaults(NOTEBOOKS[number])
    tried = {name for values in settings(number) for name in values if values[name] != usual[name]}
    assert set(usual) - PLUMBING <= tried


def test_a_remark_is_asserted_at_the_defaults_and_reported_elsewhere(capsys):
    with pytest.raises(AssertionError, match="pigs fly"):
        ex.remarks(at_defaults=True)(False, "pigs fly")
    ex.remarks(at_defaults=False)(True, "fish swim")
    ex.remarks(at_defaults=False)(False, "pigs fly")
    ex.Scale(seed=1).expect(False, "cows fly")
    pigs, cows = capsys.readouterr().out.splitlines()
    assert "do not bear out that pigs fly" in pigs and "cows fly" in cows
