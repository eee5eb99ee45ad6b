"""Gather the site's sources, each at the path it has in the project so that links hold."""

import re
import shutil
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import nbformat

from book import reference
from book.cells import for_the_site

OPENING, CLOSING = "notebooks/00_index", "docs/compendium/where-this-sits"
PARTS = {
    "The paper: theory": range(1, 7),
    "The paper: experiments": (*range(7, 12), 22),
    "Your own team": (14, 17),
    "Your own research": (23, 24),
}
MANUALS = {"compendium": "The compendium", "planner": "The planner", "contributor": "Contributing"}
FOLDER_PAGES = {"data": "README.md", "figures": "index.md", "notebooks": "00_index.ipynb"}
CHECKPOINTS = ".ipynb_checkpoints"
LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+")  # the path of a relative Markdown link


def gather(project: Path, source: Path, site: Path) -> None:
    """Write the pages to `source`. Figures, and any other file that is linked, go to `site` too."""

    def publish(file: Path) -> None:
        for folder in (source, site):
            copy = folder / file.relative_to(project)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(file, copy)

    def follow_links(text: str, page: Path) -> str:
        def follow(link: re.Match[str]) -> str:
            target = (page.parent / link[0]).resolve()
            if target.is_dir() and target.name in FOLDER_PAGES:
                return f"{link[0].rstrip('/')}/{FOLDER_PAGES[target.name]}"
            is_page = target.suffix in (".md", ".ipynb")
            if target.is_file() and target.is_relative_to(project) and not is_page:
                publish(target)
            return link[0]

        return LINK.sub(follow, text)

    def write(name: str | Path, text: str) -> None:
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        (source / name).write_text(text, "utf-8")

    references = reference.pages()
    for package, text in references.items():
        write(f"reference/{package}.rst", text)
    for page in [project / "README.md", project / "data/README.md", *_manual(project)]:
        write(page.relative_to(project), follow_links(page.read_text("utf-8"), page))
    for page in project.glob("notebooks/*.ipynb"):
        notebook = for_the_site(nbformat.read(page, 4))
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                cell.source = follow_links(cell.source, page)
        if page == project / f"{OPENING}.ipynb":
            notebook.cells.append(nbformat.v4.new_markdown_cell(_contents(project, references)))
        write(page.relative_to(project), nbformat.writes(notebook))
    for file in project.glob("figures/[!.]*.*"):
        publish(file)
    write("figures/index.md", _gallery(sorted(project.glob("figures/*.png"))))


def _manual(project: Path) -> list[Path]:
    """Return the manual's pages, without the copies that JupyterLab leaves among them."""
    return [page for page in project.glob("docs/**/*.md") if page.parent.name != CHECKPOINTS]


def _contents(project: Path, packages: Iterable[str]) -> str:
    parts: dict[str, list[str]] = defaultdict(list)
    for chapter in sorted(project.glob("notebooks/*.ipynb"))[1:]:
        parts[_part_of(int(chapter.name[:2]))].append(f"notebooks/{chapter.stem}")
    parts["Manual"] = ["README", "docs/README", "data/README", "figures/index"]
    index = (project / "docs/README.md").read_text("utf-8")  # its links give the pages their order
    for page in sorted(_manual(project), key=lambda page: index.find(f"{page.name})")):
        name = page.relative_to(project).with_suffix("").as_posix()
        if name not in (CLOSING, "docs/README"):
            parts[MANUALS.get(page.parent.name, MANUALS["contributor"])].append(name)
    parts["Reference"] = [f"reference/{package}" for package in packages]
    parts["In closing"] = [CLOSING]
    return "\n".join(_toctree(part, pages) for part, pages in parts.items())


def _part_of(chapter: int) -> str:
    return next((part for part in PARTS if chapter in PARTS[part]), "Beyond the paper")


def _toctree(caption: str, pages: Iterable[str]) -> str:
    entries = [f"/{page}" for page in pages]
    return "\n".join(["```{toctree}", ":hidden:", f":caption: {caption}", *entries, "```"])


def _gallery(pictures: Iterable[Path]) -> str:
    sections = [
        "# Figures",
        "These are as `fairlib reproduce` writes them; each page gives its scale.",
    ]
    for name in (picture.stem for picture in pictures):
        title = name.replace("figure", "figure ").capitalize()
        links = f"[Interactive]({name}.html) · [the numbers]({name}.csv)"
        sections += [f"## {title}", f"![{title}]({name}.png)", links]
    return "\n\n".join(sections) + "\n"
