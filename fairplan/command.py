"""The command `fairplan`, which `fairlib plan` also runs."""

import argparse
import shlex
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from fairlib import InputError, Plan, Team, __version__, load
from fairlib.toolkit import check_path, run_command
from fairplan.advice.advisor import PERIOD_OPTIONS, advise
from fairplan.advice.review.routers import ROUTERS
from fairplan.cells.remarks import Options, Question, Remarks, as_flags, as_text
from fairplan.logs.log import Log
from fairplan.logs.log_reader import COLUMN_OPTIONS, FILE_OPTIONS, NAME_OPTIONS, read_log
from fairplan.report.outputs import output_paths
from fairplan.service_tables.table_layout import looks_like_table
from fairplan.service_tables.table_reader import TableFacts, table_team
from fairplan.tables.style import Style

_LOG = (
    *COLUMN_OPTIONS,
    *NAME_OPTIONS,
    *FILE_OPTIONS,
    "where",
    "day_first",
    "year_first",
    "timezone",
)
_REVIEW = ("replay", "fit_until", "level", "within", "shrinkage", "growth", "weights", "router")
_AVERAGES = ("worker", "task_type", "duration", "count")
_TABLE = (*FILE_OPTIONS, *_AVERAGES, "workers", "scv", "hours", "tasks_per_day")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. Return 0, or 2 for bad or misread input, 130 for Ctrl-C."""
    purpose = "Turn a work log or a table into routing and advice."
    parser = argparse.ArgumentParser("fairplan", description=purpose, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"fairplan {__version__}")
    add_arguments(parser)
    return run_command("fairplan", run, parser.parse_args(argv))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    add = parser.add_argument
    add(
        "file",
        type=Path,
        nargs="+",
        help="a work log (files or a folder), a table of mean durations, or a saved team or plan",
    )
    add("--out", type=Path, metavar="FOLDER", help="where to write (default: ./NAME-plan)")
    add("--overwrite", action="store_true", help="replace the results of an earlier run")
    add("--check", action="store_true", help="only show how the file is read, and write nothing")
    add("--seed", type=int, default=0, help="of the simulations (default: 0)")

    add = parser.add_argument_group("replaying a log that has times").add_argument
    add("--level", type=float, metavar="SHARE", help="of tasks to take in time (default: 0.8)")
    add("--within", type=float, metavar="SECONDS", help="what is in time (default: 20)")
    add("--shrinkage", type=float, metavar="SHARE", help="scheduled time off the line (default: 0)")
    add("--growth", type=float, metavar="SHARE", help="more demand to try (default: 0.1)")
    add(
        "--weight",
        action="append",
        type=weight,
        dest="weights",
        metavar="TYPE=N",
        help="the type should wait 1/N as long as the others; may be repeated",
    )
    add("--router", type=str.lower, choices=ROUTERS, help="advise only the settings that it has")
    add("--fit-until", metavar="DATE", help="the first day to test on (default: after a third)")
    add("--no-replay", action="store_const", const=False, dest="replay", help="steady model only")

    add = parser.add_argument_group("the steady model").add_argument
    add("--max-workload", type=float, metavar="SHARE", help="target for busy time (default: 0.85)")
    add("--max-wait", type=float, metavar="SECONDS", help="target for the mean wait, in its place")
    add(
        "--objective",
        choices=["absolute", "relative"],
        default="absolute",
        help="minimise the worst wait in seconds (default), or relative to service time",
    )
    add("--tune", action="store_true", help="also tune a dispatcher (up to 30 s more)")

    add = parser.add_argument_group("period and demand").add_argument
    add("--dates", nargs=2, metavar=("FIRST", "LAST"), help="days, like 2024-01-08 2024-01-19")
    add(
        "--hours",
        nargs=2,
        type=whole_hour,
        metavar=("FROM", "TO"),
        help="hours of the day, like 9 17",
    )
    add("--on-duty", nargs="+", metavar="WORKER", help="who is at work, or 'all'")
    add("--tasks-per-day", type=float, metavar="N", help="demand within those hours")
    add("--min-tasks", type=int, metavar="N", help="tasks that qualify a worker (default: 5)")

    add = parser.add_argument_group("reading a log").add_argument
    add("--worker", metavar="COLUMN", help="who did the task")
    add("--task-type", metavar="COLUMN", help="what kind of task it was")
    add("--duration", metavar="COLUMN", help="how long the work took")
    for name, event in (("start", "work began"), ("end", "work ended"), ("arrival", "it came in")):
        add(f"--{name}", nargs="+", metavar="COLUMN", help=f"when {event}; or a date and a time")
    add("--date", metavar="COLUMN", help="the date, for times of day that have none")
    add("--wait", metavar="COLUMN", help="how long it stood in the line")
    add("--handover", nargs="+", metavar="COLUMN", help="when it was passed on, ending the task")
    add("--outcome", metavar="COLUMN", help="what says who gave up, in a word like 'abandoned'")
    add("--lost", nargs="+", metavar="STATUS", help="statuses of callers who gave up")
    add("--no-work", nargs="+", metavar="STATUS", help="statuses of rows to leave out")
    add("--not-workers", nargs="+", metavar="NAME", help="names of menus, queues and bots")
    add("--priority", metavar="COLUMN", help="the task's priority")
    add("--event", metavar="COLUMN", help="what marks a row as a start or an end")
    add("--case", nargs="+", metavar="COLUMN", help="what tells one task's events from another's")
    add("--timezone", metavar="ZONE", help="the team's, like Europe/Berlin, for times in UTC")
    add("--where", metavar="CONDITION", help="rows to keep, like \"outcome == 'done'\"")
    add("--day-first", action=argparse.BooleanOptionalAction, help="01/02/2024 is in February")
    add("--year-first", action=argparse.BooleanOptionalAction, help="24/02/01 is in 2024")

    add = parser.add_argument_group("reading a table").add_argument
    add("--workers", choices=["rows", "columns"], help="where the workers are")
    add("--count", metavar="COLUMN", help="how many tasks each row of averages stands for")
    add("--scv", type=float, help="variance of service time over its mean squared (default: 1)")

    add = parser.add_argument_group("reading either").add_argument
    add("--kind", choices=["log", "table"], help="what the file is (default: by its look)")
    add("--unit", help="of durations that give none: ms, s, min, h or d")
    add("--decimal", metavar="MARK", help="'.' or ',', for numbers like 1,234")
    add("--encoding", help="of a text file, like cp1252")
    add("--sheet", help="of a workbook (default: the largest visible one)")


def whole_hour(text: str) -> int:
    """Read "9" or "09:00"."""
    return int(text.removesuffix(":00"))


def weight(text: str) -> tuple[str, float]:
    """Read "urgent=2"."""
    name, _, number = text.rpartition("=")
    return name, float(number)


def run(args: argparse.Namespace) -> int:
    """Read the file, print the advice and write its files. Return the exit status."""
    files = [args.file] if isinstance(args.file, Path) else args.file
    try:
        return _check(files, args) if args.check else _plan(files, args)
    except Question as question:
        raise InputError(question.worded(lambda answer: _command(files, args, answer))) from None


def _check(files: list[Path], args: argparse.Namespace) -> int:
    source = _read(files, args, remarks := Remarks())
    of_table = "\n".join([as_text((), remarks.warnings), *remarks.notes]).strip()
    _print(
        source.check()
        if isinstance(source, Log)
        else of_table or f"{files[0]} is a saved team or plan."
    )
    return 0


def _plan(files: list[Path], args: argparse.Namespace) -> int:
    name = Path(files[0].absolute().name.removesuffix(".gz")).stem
    folder = args.out or Path(f"{name}-plan")
    paths = output_paths(folder, args.tune, args.overwrite, reviewed=args.replay is None)
    for file in files:
        if file.resolve() in [path.resolve() for path in paths]:
            raise InputError(f"The results would replace {file}. Choose another folder (--out).")
    if args.on_duty == ["all"]:
        args.on_duty = "all"
    args.weights = args.weights and dict(args.weights)
    remarks = Remarks()
    source = _read(files, args, remarks)
    advice = advise(
        source,
        **_given(args, ("max_workload", "max_wait", "objective", "tune", "seed")),
        **_given(args, PERIOD_OPTIONS + _REVIEW if isinstance(source, Log) else ()),
    )
    advice = replace(
        advice,
        notes=(*remarks.notes, *advice.notes),
        warnings=(*remarks.warnings, *advice.warnings),
    )
    written = advice.write(folder, args.overwrite)
    _print(f"{advice}\nWrote {', '.join(path.name for path in written)} to {folder}")
    return 2 if advice.stopped else 0


def _command(files: list[Path], args: argparse.Namespace, answer: Options) -> str:
    """Return the command that the user gave, with further options."""
    add_arguments(parser := argparse.ArgumentParser())
    usual = vars(parser.parse_args(["file"]))
    given = {n: v for n, v in vars(args).items() if n != "file" and v != usual.get(n, v)}
    weights = [f"--weight={name}={n:g}" for name, n in dict(given.pop("weights", {})).items()]
    return f"{shlex.join(['fairplan', *map(str, files), *weights])} {as_flags(given | answer)}"


def _print(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"  # a Windows pipe cannot show every name
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def _read(files: list[Path], args: argparse.Namespace, remarks: Remarks) -> Log | Team | Plan:
    file = files[0]
    is_one_file = len(files) == 1 and not check_path("file", file).is_dir()
    if args.kind == "table" and not is_one_file:
        raise InputError("A table is one file. Give just that, or leave out --kind table.")
    if is_one_file and file.suffix.lower() == ".json":
        _refuse_others(args, (), "a saved team or plan")
        saved = load(file)
        return saved if isinstance(saved, Team | Plan) else saved.team
    if is_one_file and _is_table(file, args):
        _refuse_others(args, _TABLE, "a table (if this is a log, add --kind log)")
        facts = TableFacts(**_given(args, TableFacts._fields))
        return table_team(file, _table_style(args), facts, remarks)
    if args.replay is False:
        _refuse_others(args, _LOG + PERIOD_OPTIONS + _TABLE, "the steady model alone")
    _refuse_others(
        args, _LOG + PERIOD_OPTIONS + _REVIEW, "a log (if this is a table, add --kind table)"
    )
    return read_log(files, quiet=True, **_given(args, _LOG))


def _is_table(file: Path, args: argparse.Namespace) -> bool:
    if args.kind:
        return args.kind == "table"
    columns = _given(args, (*COLUMN_OPTIONS, *NAME_OPTIONS, "count"))
    if set(columns) - set(_AVERAGES):
        return False
    if args.workers and not columns:
        return True
    return looks_like_table(file, _table_style(args))


def _table_style(args: argparse.Namespace) -> Style:
    return Style(_given(args, _AVERAGES), **_given(args, FILE_OPTIONS))


def _given(args: argparse.Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


def _refuse_others(args: argparse.Namespace, allowed: tuple[str, ...], kind: str) -> None:
    for name in _given(args, _LOG + PERIOD_OPTIONS + _REVIEW + _TABLE):
        if name not in (*allowed, "replay"):
            flag = "weight" if name == "weights" else name.replace("_", "-")
            raise InputError(f"--{flag} does not apply to {kind}. Leave it out.")
