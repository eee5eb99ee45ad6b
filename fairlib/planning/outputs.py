"""Write the advice as files."""

from pathlib import Path

from fairlib.errors import InputError, listed
from fairlib.files import write_whole
from fairlib.planning.advice import Advice
from fairlib.planning.report import report_html
from fairlib.queueing import Plan
from fairlib.storage import to_json


def output_paths(folder: Path, tuned: bool, overwrite: bool) -> list[Path]:
    """Return the files to write, and refuse any that exist unless `overwrite`."""
    names = ["routing.csv", "report.html", "plan.json", *(["policy.json"] if tuned else [])]
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the results.")
    if not overwrite and (taken := [name for name in names if (folder / name).exists()]):
        raise InputError(
            f"{folder} already holds {listed(taken)}. Choose another folder (--out), or replace "
            "them with overwrite=True (--overwrite)."
        )
    return [folder / name for name in names]


def write_advice(advice: Advice, folder: Path, overwrite: bool) -> list[Path]:
    """Do the work of `Advice.write`."""
    paths = output_paths(folder, advice.policy is not None, overwrite)
    saved = [to_json(item) for item in (advice.plan, advice.policy) if item is not None]
    contents = [routing_csv(advice.plan), report_html(advice), *saved]
    for path, content in zip(paths, contents, strict=True):
        write_whole(path, content)
    return paths


def routing_csv(plan: Plan) -> str:
    """Return the shares as workers × types, marked as UTF-8 for spreadsheets."""
    table = plan.routing.rename(index=_as_text, columns=_as_text)
    return "\ufeff" + table.to_csv(float_format="%.9g", lineterminator="\n")


def _as_text(name: object) -> str:
    """Put an apostrophe before a name that a spreadsheet would take for a formula."""
    text = str(name)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
