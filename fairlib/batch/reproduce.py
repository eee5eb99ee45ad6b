"""`fairlib reproduce`: run the figures' notebooks at the paper's scale."""

import argparse
import sys
import time
from pathlib import Path
from typing import Any

from fairlib.errors import InputError, check_choice, check_count, check_number
from fairlib.files import packaged, write_whole

NOTEBOOKS = {
    "02_nonconvexity": ["figure3"],
    "03_equal_speeds": ["figure1"],
    "07_figure2": ["figure2"],
    "08_measured_durations": ["figure4", "figure5"],
    "09_more_types": ["figure6", "figure7"],
    "10_more_workers": ["figure8", "figure9"],
    "11_replication": ["replication"],
    "21_every_method": ["rivals"],
}
# Run only if asked for by name, since it takes about an hour; and then with these parameters.
ON_REQUEST = {
    "21_every_method": {"only": "", "generated": False, "effort": 0.25, "time_limit": 45.0}
}
NOTEBOOK_OF = {figure: notebook for notebook, figures in NOTEBOOKS.items() for figure in figures}
# The report reuses the runs that these save, so it starts once they have ended.
SIMULATING = ["07_figure2", "08_measured_durations", "09_more_types", "10_more_workers"]
REPORT = "11_replication"
# These use one core. The first runs while the loops compile, the last while the report solves.
FIRST, LAST = "03_equal_speeds", "02_nonconvexity"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add(
        "figures",
        nargs="*",
        metavar="FIGURE",
        help="1 to 9, replication (default: those), or rivals",
    )
    add("--days", type=float, default=28.0, metavar="N", help="days in each run (default: 28)")
    add("--runs", type=int, default=10, metavar="N", help="runs for each bar (default: 10)")
    add("--seed", type=int, default=0, metavar="N", help="(default: 0)")
    add("--out", type=Path, default=Path("figures"), metavar="DIR", help="(default: figures)")
    add("--fresh", action="store_true", help="discard the runs saved in DIR/.work first")
    add("--scheduler", metavar="ADDRESS", help="simulate on this Dask cluster")
    add(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set another notebook parameter",
    )


def run(args: argparse.Namespace) -> int:
    """Run the notebooks of the chosen figures. Return 1 if one fails."""
    import filelock

    from fairlib.batch import figures, notebooks
    from fairlib.plots.export import RenderingFailed
    from fairlib.simulation.execution.run_cache import forget

    wanted = {NOTEBOOK_OF[_figure_name(word)] for word in args.figures}
    wanted = wanted or NOTEBOOKS.keys() - ON_REQUEST
    chosen = {name: packaged("notebooks") / f"{name}.ipynb" for name in sorted(wanted)}
    out = args.out
    work = out.absolute() / ".work"
    known = {name: notebooks.defaults(path) for name, path in chosen.items()}
    parameters = {
        "days": check_number("--days", args.days),
        "runs": check_count("--runs", args.runs),
        "seed": check_count("--seed", args.seed, least=0),
        "out": str(out.absolute()),
        "cache": str(work / "runs"),
        "scheduler": args.scheduler,
    }
    for name, _ in args.parameter:
        if name in parameters:
            raise InputError(f"Set {name} with the command's own options, not with -p.")
    every = {name: value for own in known.values() for name, value in own.items()}
    parameters |= notebooks.checked(dict(args.parameter), every)
    for name in chosen:
        for figure in NOTEBOOKS[name]:
            figures.refuse_to_overwrite(out, figure)
    write_whole(work / ".gitignore", "*\n")
    began = time.monotonic()
    own = {
        name: ON_REQUEST.get(name, {})
        | {key: value for key, value in parameters.items() if key in known[name]}
        for name in chosen
    }
    try:
        with filelock.FileLock(work / "lock", timeout=0):
            if args.fresh:
                forget(work / "runs")
            _run_in_order(chosen, own, out, work, compiles=not args.scheduler)
    except filelock.Timeout:
        raise InputError(
            f"Another `fairlib reproduce` is writing to {out}. Wait for it, or give another --out."
        ) from None
    except (notebooks.NotebookFailed, RenderingFailed) as error:
        print(f"fairlib: {error}", file=sys.stderr)
        return 1
    print(f"Wrote {out} in {time.monotonic() - began:.0f} s.")
    return 0


def _run_in_order(
    chosen: dict[str, Path],
    parameters: dict[str, dict[str, Any]],
    out: Path,
    work: Path,
    compiles: bool,
) -> None:
    """Run the notebooks so that work which needs one core always has other work beside it."""
    from fairlib.batch import pictures
    from fairlib.batch.notebooks import NotebookFailed
    from fairlib.batch.side_by_side import SideBySide

    def start(*names: str) -> None:
        for name in names:
            if path := chosen.get(name):
                runner.start(", ".join(NOTEBOOKS[name]), path, work / path.name, parameters[name])

    def draw() -> None:
        pictures.catch_up(undrawn, [figure for name in chosen for figure in NOTEBOOKS[name]], out)

    undrawn = work / "undrawn"
    try:
        with SideBySide(len(chosen)) as runner:
            with pictures.put_off(undrawn):
                start(FIRST)
                if compiles and len(chosen.keys() & SIMULATING) > 1:
                    _compile()
                start(*SIMULATING)
                runner.wait_for(chosen.keys() & [FIRST, *SIMULATING])
            start(REPORT, LAST)
            draw()
            runner.wait_for(chosen.keys() - ON_REQUEST)
            start(*ON_REQUEST)  # alone, since its searches go by the clock
            runner.wait_for(chosen)
    except NotebookFailed:
        draw()  # or an old PNG would stand beside new numbers
        raise


def _compile() -> None:
    """Fill Numba's cache once, or each notebook would compile the same loops at the same time."""
    from fairlib.paper_team import teleoperation
    from fairlib.policies.paper import Routed
    from fairlib.queueing import evaluate
    from fairlib.simulation.simulate import simulate
    from fairlib.solvers.wait import solve_wait
    from fairlib.team import Team

    team = Team([[1.0]], [0.1])
    plan = evaluate(team, [[1.0]])
    for method in (plan, Routed(plan, free_first=True), "GTW", "GWU"):
        simulate(team, method, days=0.01, runs=1, progress=False)
    solve_wait(teleoperation(kappa=2))  # a team whose proof needs every loop


def _figure_name(word: str) -> str:
    number = word.lower().removeprefix("figure").removeprefix("fig").strip("_- ").lstrip("0")
    return check_choice(
        "figure", f"figure{number}" if number.isdigit() else word, sorted(NOTEBOOK_OF)
    )
