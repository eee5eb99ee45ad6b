"""Time and memory of reading a million-row log, and the time of `fairlib plan`.

Each measurement runs in a process of its own, so that its peak memory is its own.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

ROWS = 1_000_000
# VmHWM, unlike getrusage, is not inherited from the parent process. Linux only.
_CHILD = """
import re, sys, time
import pandas as pd
import fairlib.inputs as inputs
began = time.perf_counter()
{statement}
seconds = time.perf_counter() - began
print(seconds, int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1000)
"""


def generated_log(rows: int, workers: int, types: int, seed: int = 0) -> pd.DataFrame:
    """Return a log of a team that is busy 60% of the time, around the clock."""
    random = np.random.default_rng(seed)
    worker = random.integers(workers, size=rows)
    task_type = (worker + random.integers(3, size=rows)) % types
    seconds = random.exponential(random.uniform(100, 260, (workers, types))[worker, task_type])
    since = np.cumsum(random.exponential(180 / 0.6 / workers, rows))
    start = pd.Timestamp("2024-01-08") + pd.to_timedelta(since.round(), unit="s")
    return pd.DataFrame(
        {
            "Call id": np.arange(rows),
            "Agent": np.char.add("W", worker.astype(str)),
            "Topic": np.char.add("T", task_type.astype(str)),
            "Start": start,
            "End": start + pd.to_timedelta(np.ceil(seconds), unit="s"),
            "Outcome": "answered",
        }
    )


def measure() -> pd.DataFrame:
    """Return one row per measurement, with its target where it has one."""
    rows: list[tuple[str, float, str, float | None]] = []
    log = generated_log(ROWS, workers=50, types=10)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        for form, date_format in (("ISO", None), ("day-first", "%d/%m/%Y %H:%M:%S")):
            log.to_csv(path, index=False, date_format=date_format)
            seconds, megabytes = _run("inputs.read_log(sys.argv[1]).team()", path)
            plain_seconds, plain_megabytes = _run("pd.read_csv(sys.argv[1])", path)
            name = f"a million rows to a team, {form} dates"
            rows += [
                (f"{name}: time", seconds, "s", 10),
                (f"{name}: peak memory", megabytes, "MB", 1_000),
                (f"{name}: time over read_csv's", seconds / plain_seconds, "ratio", None),
                (f"{name}: memory over read_csv's", megabytes / plain_megabytes, "ratio", None),
            ]
        generated_log(9_000, workers=12, types=6).to_csv(path, index=False)
        began = time.perf_counter()
        command = [sys.executable, "-c", "from fairlib.cli import main; raise SystemExit(main())"]
        subprocess.run([*command, "plan", path], cwd=folder, check=True, capture_output=True)
        rows.append(("fairlib plan, 9,000 rows, 12 × 6", time.perf_counter() - began, "s", 30))
    return pd.DataFrame(rows, columns=["measure", "value", "unit", "target"])


def _run(statement: str, path: Path) -> tuple[float, float]:
    command = [sys.executable, "-c", _CHILD.format(statement=statement), str(path)]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    seconds, megabytes = printed.split()[-2:]
    return float(seconds), float(megabytes)


if __name__ == "__main__":
    print(measure().round(2).to_string(index=False))
