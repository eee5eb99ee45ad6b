"""Controls that redraw a view. They store no state in the notebook."""

import html
from collections.abc import Callable, Iterable
from typing import Any

import ipywidgets as widgets
import plotly.graph_objects as go
from IPython.display import DisplayHandle, display

from fairlib.errors import InputError, Overloaded
from fairlib.plots.style import PLOTLY

Parts = Iterable[go.Figure | str]
HTML = "text/html"
STILL = "The starting values. Run this notebook in JupyterLab to move the controls."
VEIL = {"type": "rect", "xref": "paper", "yref": "paper", "x0": 0, "x1": 1, "y0": 0, "y1": 1}
VEIL |= {"fillcolor": "white", "opacity": 0.7, "line": {"width": 0}}
# Controls die with their kernel, and JupyterLab then puts "model not found" in their place.
_DEAD = ".jp-OutputArea:has(.fairlib-view) .jp-OutputArea-output.jupyter-widgets:not(:has(*))"
WITHOUT_KERNEL = (
    f"<style class='fairlib-view'>{_DEAD} {{ font-size: 0 }} {_DEAD}::after {{ content: "
    "'Run this notebook to get the controls back.'; font-size: 14px }</style>"
)


class Live(widgets.VBox):
    """Controls above a view, which is one figure and any HTML.

    A refused setting is explained in words.
    """

    def __init__(
        self, panel: widgets.Widget, controls: Iterable[widgets.Widget], view: Callable[[], Parts]
    ) -> None:
        self.view, self.output = view, widgets.Output()
        self._places: list[DisplayHandle] = []
        super().__init__([panel, self.output])
        for control in controls:
            control.observe(self.refresh, "value")
        self.refresh()

    def refresh(self, change: Any = None) -> None:
        """Draw the view for the controls' present values, dimming the old one meanwhile."""
        self._show(is_stale=True)
        parts: list[go.Figure | str] = []
        try:
            parts.extend(self.view())
        except (InputError, Overloaded) as error:
            parts.insert(0, f"<p><b>{html.escape(str(error))}</b></p>")
        self.output.outputs = tuple(
            {"output_type": "display_data", "metadata": {}, "data": _bundle(part)} for part in parts
        )
        self._show(is_stale=False)

    def _working(self) -> str:
        return "Working…"

    def _ipython_display_(self) -> None:
        """Show the view in plain outputs under the controls, since only those are saved."""
        controls = widgets.VBox(self.children[:1])
        display(controls._repr_mimebundle_() | {"text/plain": STILL}, raw=True)
        self._places = [display(part, raw=True, display_id=True) for part in self._parts(False)]

    def _show(self, is_stale: bool) -> None:
        for place, part in zip(self._places, self._parts(is_stale), strict=False):
            place.update(part, raw=True)

    def _parts(self, is_stale: bool) -> list[dict[str, Any]]:
        """Return the view's first words, its picture, and the rest of its words."""
        bundles = [output["data"] for output in self.output.outputs]
        heading, *rest = [bundle[HTML] for bundle in bundles if HTML in bundle] or [""]
        picture: Any = next((bundle for bundle in bundles if PLOTLY in bundle), {HTML: ""})
        if not is_stale:
            return [{HTML: heading + WITHOUT_KERNEL}, picture, {HTML: "".join(rest)}]
        if figure := picture.get(PLOTLY):
            picture = {PLOTLY: figure | {"layout": figure["layout"] | {"shapes": [VEIL]}}}
        dimmed = f'<div style="opacity: 0.3">{"".join(rest)}</div>'
        return [{HTML: f"<p><b>{self._working()}</b></p>"}, picture, {HTML: dimmed}]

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
