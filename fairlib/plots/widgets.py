"""Controls that redraw a view. They store no state in the notebook."""

import html
from collections.abc import Callable, Iterable
from typing import Any

import ipywidgets as widgets
import plotly.graph_objects as go

from fairlib.errors import InputError, Overloaded
from fairlib.plots.style import PLOTLY

Parts = Iterable[go.Figure | str]
HTML = "text/html"
STILL = "The starting values. Run this notebook in JupyterLab to move the controls."


class Live(widgets.VBox):
    """Controls above a view, which is one figure and any HTML.

    A refused setting is explained in words.
    """

    def __init__(
        self, panel: widgets.Widget, controls: Iterable[widgets.Widget], view: Callable[[], Parts]
    ) -> None:
        self.view, self.output = view, widgets.Output()
        super().__init__([panel, self.output])
        for control in controls:
            control.observe(self.refresh, "value")
        self.refresh()

    def refresh(self, change: Any = None) -> None:
        """Draw the view for the controls' present values."""
        parts: list[go.Figure | str] = []
        try:
            parts.extend(self.view())
        except (InputError, Overloaded) as error:
            parts.insert(0, f"<p><b>{html.escape(str(error))}</b></p>")
        self.output.outputs = tuple(
            {"output_type": "display_data", "metadata": {}, "data": _bundle(part)} for part in parts
        )

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """Offer the view as it stands beside the controls. JupyterLab shows only the controls."""
        parts = [output["data"] for output in self.output.outputs]
        figure: dict[str, Any] = next((part for part in parts if PLOTLY in part), {})
        words = "".join(part.get(HTML, "") for part in parts) + f"<p><em>{STILL}</em></p>"
        return super()._repr_mimebundle_(**options) | figure | {HTML: words}

    def __repr__(self) -> str:
        return STILL


def sliders(draw: Callable[..., go.Figure], **ranges: tuple[float, float, float, float]) -> Live:
    """Redraw `draw(**values)` as sliders move. Each range is (start, least, most, step)."""
    controls = {name: slider(name.replace("_", " "), *limits) for name, limits in ranges.items()}
    return Live(
        widgets.VBox(list(controls.values())),
        controls.values(),
        lambda: [draw(**{name: control.value for name, control in controls.items()})],
    )


def slider(label: str, start: float, least: float, most: float, step: float) -> widgets.Widget:
    """Make a slider that reports only when released. A whole step gives whole numbers."""
    kind = widgets.IntSlider if isinstance(step, int) else widgets.FloatSlider
    return kind(
        value=start,
        min=least,
        max=most,
        step=step,
        description=label,
        continuous_update=False,
        style={"description_width": "120px"},
        layout={"width": "420px"},
    )


def _bundle(part: go.Figure | str) -> dict[str, Any]:
    if isinstance(part, str):
        return {HTML: part}
    return {PLOTLY: part.to_plotly_json()}
