"""A notebook's button for the reader's own log, and the advice to show under it."""

import base64
import html
import shlex
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import anywidget
import plotly.graph_objects as go
import traitlets

from fairlib import InputError
from fairlib.toolkit import listed
from fairplan.advice.advice import Advice
from fairplan.advice.advisor import advise
from fairplan.logs.log_reader import read_log
from fairplan.report import review_charts as charts
from fairplan.report.summary import summary_html

READY, WORKING = "Upload a log", "Working…"
MOST_BYTES = 10_000_000  # Jupyter cuts the connection on a message that is a little larger


class UploadButton(anywidget.AnyWidget):
    """Like ipywidgets' FileUpload, but of files that are too large it sends only name and size."""

    _esm = (Path(__file__).parent / "pages" / "upload.js").read_text("utf-8")
    value: Any = traitlets.Any(()).tag(sync=True, echo_update=False)
    description = traitlets.Unicode(READY).tag(sync=True)
    most_bytes = traitlets.Int(MOST_BYTES).tag(sync=True)


class Upload:
    """Takes a log's files, which stay on the machine that runs the notebook.

    Parameters
    ----------
    example : Advice
        To show until a file is given. A file gets advice for the same router.
    **read_options
        For `read_log`.
    """

    def __init__(self, example: Advice, **read_options: Any) -> None:
        self.example, self.read_options = example, read_options
        self.button = UploadButton()

    def view(self) -> Iterator[go.Figure | str]:
        """Yield the files' names, the test of the replay, the summary and a link to the results."""
        names = [Path(file["name"]).name for file in self.button.value]
        if not names:
            yield from _shown("the generated example", self.example)
            return
        self.button.description = WORKING
        try:
            advice = self._advice_for_upload(names)
            yield from _shown(listed(names), advice)
            yield _link_to_results(advice, f"{Path(names[0]).stem}-plan.zip")
        except InputError as error:
            said = html.escape(f"No advice for {listed(names)}. {error}")
            yield f'<p style="white-space: pre-wrap"><b>{said}</b></p>'
        finally:
            self.button.description = READY

    def _advice_for_upload(self, names: list[str]) -> Advice:
        if (size := sum(file["size"] for file in self.button.value)) > MOST_BYTES:
            raise InputError(
                f"At {size / 1e6:,.1f} MB it is too large for Jupyter, which takes "
                f"{MOST_BYTES / 1e6:g} MB. In a terminal, in the folder of the log, run:\n"
                f"  {shlex.join(['fairplan', *names])}"
            )
        with tempfile.TemporaryDirectory() as folder:
            paths = [Path(folder, name) for name in names]
            for path, file in zip(paths, self.button.value, strict=True):
                path.write_bytes(file["content"])
            log = read_log(paths, quiet=True, **self.read_options)
        review = self.example.review
        return advise(log, router=review.goals.router if review else None)


def _shown(source: str, advice: Advice) -> Iterator[go.Figure | str]:
    yield f"<p><b>Advice for {html.escape(source)}</b></p>"
    if review := advice.review:
        yield charts.day_by_day(review) if review.trust.checked else charts.half_hours(review)
    yield summary_html(advice)


def _link_to_results(advice: Advice, name: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        advice.write(results := Path(folder, "results"))
        archive = Path(shutil.make_archive(str(results), "zip", results)).read_bytes()
    link = f"data:application/zip;base64,{base64.b64encode(archive).decode()}"
    return f'<a download="{html.escape(name)}" href="{link}">Save the report and its files</a>'
