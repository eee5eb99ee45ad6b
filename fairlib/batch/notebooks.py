"""Run one notebook through papermill, with its parameters checked."""

import ast
import logging
import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import papermill
import zmq
from jupyter_client.kernelspec import NATIVE_KERNEL_NAME, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbclient.exceptions import DeadKernelError
from traitlets.config import Config

from fairlib.errors import InputError, check_choice


class NotebookFailed(RuntimeError):
    """A cell raised, or the kernel died. The message says which, and where."""


class Kernels:
    """The kernels that `execute` has started, so that another thread can stop them."""

    def __init__(self) -> None:
        self._managers: list[AsyncKernelManager] = []
        managers = self._managers

        class Listed(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                # With no folder to look in, Jupyter finds only the kernel of this Python.
                super().__init__(**options, kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
                managers.append(self)

        self.manager_class = Listed

    def stop(self) -> None:
        """Kill those that are running. Their `execute` then raises NotebookFailed."""
        for manager in self._managers:
            if manager.provisioner and manager.has_kernel:
                with suppress(OSError):  # it has just ended
                    run_sync(manager.provisioner.kill)()


def defaults(notebook: Path) -> dict[str, Any]:
    """Return the notebook's parameters with their default values."""
    found = papermill.inspect_notebook(_literal(notebook))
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


def execute(
    notebook: Path,
    copy: Path,
    parameters: Mapping[str, Any],
    stderr: Any = None,
    kernels: Kernels | None = None,
) -> None:
    """Run a notebook into `copy`, passing on its progress bars and notes to `stderr`."""
    copy.parent.mkdir(parents=True, exist_ok=True)
    logging.getLogger("papermill").setLevel(logging.CRITICAL)  # it would repeat stderr
    # A kernel warns at every start unless its connection is encrypted.
    encryption = {"transport_encryption": "auto"} if zmq.has("curve") else {}
    try:
        papermill.execute_notebook(
            _literal(notebook),
            _literal(copy),
            checked(parameters, defaults(notebook)),
            kernel_name=NATIVE_KERNEL_NAME,
            progress_bar=False,
            stderr_file=stderr or sys.stderr,
            kernel_manager_class=(kernels or Kernels()).manager_class,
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
    except RuntimeError as error:
        # A kernel that dies as it starts gives a plain RuntimeError.
        if not isinstance(error, DeadKernelError) and not str(error).startswith("Kernel "):
            raise
        raise NotebookFailed(
            f"{notebook.name} lost its kernel ({error}). It may have run out of memory or been "
            f"killed. Run it again; saved runs are reused.\nThe run up to there is in {copy}."
        ) from None


def _literal(path: Path) -> str:
    """Escape the braces in a path, which papermill would fill in with parameters."""
    return str(path).replace("{", "{{").replace("}", "}}")
