"""Run the named benchmarks, or all, and print their tables."""

import argparse
import shlex
from importlib import import_module
from pathlib import Path

from benchmarks.reproduce import RELEASE, is_commit

MINUTES = {
    "simulator": 5,
    "events": 1,
    "policies": 5,
    "solvers": 7,
    "planning": 1,
    "replay": 5,
    "advice": 15,
    "dispatch": 12,
    "lines": 3,
    "best_line": 4,
    "bounds": 15,
    "reproduce": 10,
}

parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(MINUTES)}")
parser.add_argument(
    "--beside", default=RELEASE, metavar="COMMIT", help="for reproduce and policies to compare"
)
parser.add_argument("--options", default="", help="for reproduce, like --options='--days 1'")
parser.add_argument("--logs", type=Path, metavar="FOLDER", help="the public logs, for replay")
args = parser.parse_args()
parts = args.parts or [part for part in MINUTES if part != "replay" or args.logs]
if unknown := set(parts) - set(MINUTES):
    parser.error(f"unknown part {', '.join(sorted(unknown))}; choose from {', '.join(MINUTES)}")
if {"reproduce", "policies"} & set(parts) and not is_commit(args.beside):
    parser.error(f"git has no commit {args.beside}; in a shallow clone, `git fetch --unshallow`")
if "replay" in parts and not (args.logs and args.logs.is_dir()):
    parser.error("replay needs --logs FOLDER; docs/planner/replay.md says what to put there")
arguments = {"reproduce": (args.beside, shlex.split(args.options)), "replay": (args.logs,)}
arguments["policies"] = (args.beside,)
for step, part in enumerate(parts, 1):
    print(f"[{step}/{len(parts)}] {part}, about {MINUTES[part]} min", flush=True)
    measured = import_module(f"benchmarks.{part}").measure(*arguments.get(part, ()))
    print(measured.to_string(index=False, float_format="{:.4g}".format, na_rep=""), flush=True)
