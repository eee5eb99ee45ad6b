"""Run one notebook through papermill, with its parameters checked."""

import ast
import logging
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import papermill
import zmq
from traitlets.config import Config

from fairlib.errors import InputError, check_choice


class NotebookFailed(RuntimeError):
    """A cell raised. The message shows the cell and the error."""


def defaults(notebook: Path) -> dict[str, Any]:
    """Return the notebook's parameters with their default values."""
    found = papermill.inspect_notebook(str(notebook))
    return {name: ast.literal_eval(details["default"]) for name, details in found.items()}


def checked(given: Mapping[str, Any], known: Mapping[str, Any]) -> dict[str, Any]:
    """Refuse unknown names, and turn command-line text into values like the defaults."""
    values = {}
    for name, value in given.items():
        default = known[check_choice("notebook parameter", name, known)]
        if isinstance(value, str) and not isinstance(default, str | None):
            try:
                value = ast.literal_eval({"true": "True", "false": "False"}.get(value, value))
            except (ValueError, SyntaxError):
                value = None
        kinds = (int, float) if isinstance(default, float) else (type(default),)
        if default is not None and type(value) not in kinds:
            raise InputError(
                f"Parameter {name} takes a value like {default!r}, not {given[name]!r}."
            )
        values[name] = value
    return values


def execute(notebook: Path, copy: Path, parameters: Mapping[str, Any]) -> None:
    """Run a notebook into `copy`, passing on its progress bars and notes."""
    copy.parent.mkdir(parents=True, exist_ok=True)
    logging.getLogger("papermill").setLevel(logging.CRITICAL)  # it would repeat stderr
    # A kernel warns at every start unless its connection is encrypted.
    encryption = {"transport_encryption": "auto"} if zmq.has("curve") else {}
    try:
        papermill.execute_notebook(
            str(notebook),
            str(copy),
            checked(parameters, defaults(notebook)),
            progress_bar=False,
            stderr_file=sys.stderr,
            store_widget_state=False,
            config=Config(KernelManager=encryption),
            extra_arguments=["--log-level=CRITICAL"],  # or Ctrl-C prints the kernel's traceback
        )
    except papermill.PapermillExecutionError as error:
        source = re.sub(r"(?m)^", "    ", error.source)
        raise NotebookFailed(
            f"{notebook.name} failed in cell [{error.exec_count}]:\n\n{source}\n\n"
            f"{error.ename}: {error.evalue}\nThe run up to there is in {copy}."
        ) from None
