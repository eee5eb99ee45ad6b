"""Where the packaged files lie, and how any file is written."""

import os
import uuid
from pathlib import Path

from fairlib.errors import InputError


def packaged(folder: str) -> Path:
    """Return the folder "data" or "notebooks": inside the package, or beside it in a checkout."""
    package = Path(__file__).parent
    return package / folder if (package / folder).is_dir() else package.parent / folder


def write_whole(path: Path, content: str | bytes) -> None:
    """Write a file so that it is either complete or untouched. Text is UTF-8."""
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Choose a place you can write to."
        ) from error
