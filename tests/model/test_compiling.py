import os
import shutil
import subprocess
import sys
from pathlib import Path

import fairlib as fl

SCRIPT = """
import fairlib.simulation.events.loop, fairlib.solvers.pricing
from fairlib.simulation import kernel, layout, run
queues = run.empty_queues(layout.lay_out(fairlib.Team([[1]], [1])), 1, 0)
print(kernel.__file__, kernel.widen(queues.workers, queues.slots), kernel.widen.stats.cache_path)
"""


def test_an_install_runs_where_nothing_can_be_written(tmp_path):
    package = tmp_path / "fairlib"
    shutil.copytree(Path(fl.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    # A file in a folder's place stops even root, whom permissions would not.
    for folder in {path.parent for path in package.rglob("*.py")}:
        (folder / "__pycache__").touch()
    (home := tmp_path / "home").touch()
    homeless = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(home))
    printed = subprocess.check_output(
        [sys.executable, "-c", SCRIPT], cwd=tmp_path, env=os.environ | homeless, text=True
    )
    assert printed == f"{package / 'simulation' / 'kernel.py'} True None\n"
