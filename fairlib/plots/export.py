"""Turn figures into PNG images and HTML pages."""

import html
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from plotly.offline import get_plotlyjs

WIDTH = 1000
SCRIPT = "plotly.min.js"
# The page shows the PNG until the script beside it has loaded, so it also reads without it.
PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8"><meta name="generator" content="fairlib">
<title>{title}</title>
<style>
body {{ font: 14px Helvetica, Arial, sans-serif; max-width: {width}px; margin: 2em auto; }}
img {{ max-width: 100%; }} table {{ border-collapse: collapse; }} td, th {{ padding: 2px 8px; }}
</style>
<script src="{script}"></script>
</head>
<body>
<h1>{title}</h1>
<div id="figure"><img src="{name}.png" alt="{title}"></div>
<p>{caption}</p>
<details><summary>The numbers</summary>{table}</details>
<script>
if (window.Plotly) {{
  document.getElementById("figure").replaceChildren();
  Plotly.newPlot("figure", {figure});
}}
</script>
</body>
</html>
"""


class RenderingFailed(RuntimeError):
    """The browser started, but could not draw a figure."""


def page(figure: Any, name: str, title: str, caption: str, table: str) -> str:
    """Return a page that needs no network. `table` is HTML; the other texts are plain."""
    texts = {"name": name, "title": title, "caption": caption}
    escaped = {key: html.escape(value) for key, value in texts.items()}
    return PAGE.format(figure=figure.to_json(), table=table, script=SCRIPT, width=WIDTH, **escaped)


def script() -> str:
    """Return the Plotly script that pages look for beside them."""
    return get_plotlyjs()


def images(
    figures: Sequence[dict[str, Any]],
    scale: float = 2,
    width: int = WIDTH,
    formats: Sequence[str] = (),
) -> list[bytes] | None:
    """Render figures with one start of Chrome; None if no browser can be started.

    `width` is in pixels, and `scale` multiplies those of a PNG. `formats` has "png" or "pdf" for
    each figure; by default all are PNG.
    """
    import kaleido.errors

    with tempfile.TemporaryDirectory() as folder:
        kinds = formats or ["png"] * len(figures)
        paths = [Path(folder, f"{k}.{kind}") for k, kind in enumerate(kinds)]
        orders = [
            {
                "fig": figure,
                "path": path,
                "opts": {
                    "width": width,
                    "height": figure["layout"].get("height", 450),
                    "scale": scale if path.suffix == ".png" else 1,
                },
            }
            for figure, path in zip(figures, paths, strict=True)
        ]
        try:
            kaleido.write_fig_from_object_sync(
                orders, kopts={"mathjax": False}, cancel_on_error=True
            )
        except (kaleido.errors.ChromeNotFoundError, kaleido.errors.BrowserFailedError):
            return None
        except Exception as error:  # kaleido's own errors share no base class
            raise RenderingFailed(
                f"The browser could not draw the figure. {type(error).__name__}: {error}\n"
                "Try again, or set BROWSER_PATH to another Chrome or Chromium."
            ) from error
        return [path.read_bytes() for path in paths]
