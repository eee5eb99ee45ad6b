"""Draw figures as PNG files: at once, or later and together, since Chrome is slow to start."""

import json
import os
import struct
import sys
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fairlib.files import write_whole

SIGNATURE = b"Software\0fairlib"
# Tells a notebook's kernel in which folder to leave its figures undrawn.
UNDRAWN = "FAIRLIB_UNDRAWN"


def save_picture(figure: Any, name: str, out: Path) -> None:
    """Write a figure to `name`.png, unless its drawing has been put off."""
    if folder := os.environ.get(UNDRAWN):
        write_whole(Path(folder, f"{name}.json"), figure.to_json())
    else:
        _draw({name: figure.to_dict()}, out)


@contextmanager
def put_off(folder: Path) -> Iterator[None]:
    """Have the kernels that start meanwhile leave their figures in `folder`, for `catch_up`."""
    os.environ[UNDRAWN] = str(folder)
    try:
        yield
    finally:
        del os.environ[UNDRAWN]


def catch_up(folder: Path, names: Iterable[str], out: Path) -> None:
    """Draw those of these figures that were left in `folder`."""
    left = [path for name in names if (path := folder / f"{name}.json").exists()]
    if left:
        _draw({path.stem: json.loads(path.read_bytes()) for path in left}, out)
    for path in left:
        path.unlink()


def _draw(figures: Mapping[str, dict[str, Any]], out: Path) -> None:
    from fairlib.plots import export

    rendered = export.images(list(figures.values()))
    if rendered is None:
        print(
            f"No Chrome or Chromium found: wrote {', '.join(figures)} as .html and .csv, and left "
            "any PNG as it was.",
            file=sys.stderr,
        )
        return
    for name, png in zip(figures, rendered, strict=True):
        write_whole(out / f"{name}.png", signed(png))


def signed(png: bytes) -> bytes:
    """Add a text chunk after the 33 bytes of a PNG's header."""
    chunk = b"tEXt" + SIGNATURE
    framed = struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
    return png[:33] + framed + png[33:]
