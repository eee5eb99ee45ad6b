"""Sphinx's settings. Nothing in the built site comes from the network."""

from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

from book.sources import OPENING
from fairlib import __version__
from fairlib.plots.export import SCRIPT

project = html_title = "Fair task dispatch"
author = "the fairlib developers"
release = __version__
root_doc = OPENING
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "sphinx-mathjax-offline",
]

nb_execution_mode = "off"  # nbval vouches for the saved outputs
nb_merge_streams = True
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4

default_role = "code"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give types, with their units
napoleon_use_ivar = True
napoleon_use_param = False  # arguments that share a description stay in one entry
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "sphinx_book_theme"
html_theme_options = {
    "article_header_end": ["search-button"],
    "home_page_in_toc": True,
    "navbar_persistent": [],
    # Chapters give that room to their code and plots.
    "secondary_sidebar_items": {"docs/**": ["page-toc"], "reference/*": ["page-toc"]},
    "show_toc_level": 2,
}
html_context = {"default_mode": "light"}  # the plots are drawn on white
html_static_path = ["static"]
html_css_files = ["book.css"]
html_copy_source = html_show_copyright = False


def link_files_in_place(app: Sphinx, doctree: nodes.document) -> None:
    """Link a file where it lies. As a download, a figure's page would lose its script."""
    for download in list(doctree.findall(addnodes.download_reference)):
        link = nodes.reference("", "", nodes.Text(download.astext()), refuri=download["reftarget"])
        download.replace_self(link)


def load_plotly(app: Sphinx, page: str, *_: Any) -> None:
    """Give the chapters the copy of Plotly that the figures' pages use."""
    if page.startswith("notebooks/"):
        app.add_js_file(f"../figures/{SCRIPT}", loading_method="defer")
        app.add_js_file("plots.js", loading_method="defer")


def setup(app: Sphinx) -> None:
    """Connect the hooks."""
    app.connect("doctree-read", link_files_in_place, priority=100)
    app.connect("html-page-context", load_plotly)
