"""`fairlib reproduce` beside an earlier commit's: its time, and whether any number differs."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from benchmarks.measuring import Row, table, timed

HERE = Path(__file__).parents[1]
RELEASE = "e3c4023"
FAIRLIB = "import sys; from fairlib.cli import main; sys.exit(main())"


def measure(beside: str = RELEASE, options: Sequence[str] = ()) -> pd.DataFrame:
    """Time a commit and then this checkout. `options` go to `fairlib reproduce`.

    Both use this environment's libraries and start as in a new clone, with nothing compiled.
    """
    with tempfile.TemporaryDirectory() as folder:
        source, theirs, ours = (Path(folder, name) for name in ("source", "theirs", "ours"))
        export(beside, source)
        their_wall, their_cpu = _reproduce(source, theirs, options)
        our_wall, our_cpu = _reproduce(HERE, ours, options)
        rows = [
            Row(f"Commit {beside}", their_wall, "s"),
            Row("This checkout", our_wall, "s"),
            Row("Ratio of times", our_wall / their_wall, "×", most=1.1),
            Row(f"Commit {beside}: cores kept busy", their_cpu / their_wall, "cores"),
            Row("This checkout: cores kept busy", our_cpu / our_wall, "cores"),
        ]
        for path in sorted(theirs.glob("*.csv")):
            changed, compared = changed_numbers(path, ours / path.name)
            rows.append(Row(f"Changed in {path.name}", changed, f"of {compared} numbers", most=0))
    return table(rows)


def is_commit(name: str) -> bool:
    """Whether git has this commit. A shallow clone may not."""
    command = ["git", "cat-file", "-e", f"{name}^{{commit}}"]
    return subprocess.run(command, cwd=HERE, capture_output=True, check=False).returncode == 0


def changed_numbers(theirs: Path, ours: Path) -> tuple[int, int]:
    """Count the numbers in their file that ours changes or lacks, and all of them."""
    before = pd.read_csv(theirs).select_dtypes("number")
    after = pd.read_csv(ours).reindex(index=before.index, columns=before.columns)
    same = (before == after) | (before.isna() & after.isna())
    return int((~same).to_numpy().sum()), same.size


def export(commit: str, folder: Path) -> None:
    """Put a commit's files in a folder."""
    archive = folder.with_suffix(".zip")
    subprocess.run(["git", "archive", "--output", archive, commit], cwd=HERE, check=True)
    shutil.unpack_archive(archive, folder)


def _reproduce(source: Path, out: Path, options: Sequence[str]) -> tuple[float, float]:
    """Return the seconds on the clock and on the CPU of the fairlib in `source`."""
    # The kernels inherit both. PYTHONPATH comes before the installed fairlib.
    own = {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": f"{out}-compiled"}
    command = [sys.executable, "-c", FAIRLIB, "reproduce", *options, "--out", out]
    before = os.times()
    # Not from a checkout's folder, where Python would import that checkout's fairlib.
    wall, _ = timed(subprocess.run, command, cwd=out.parent, env=os.environ | own, check=True)
    after = os.times()
    user = after.children_user - before.children_user
    return wall, user + after.children_system - before.children_system
