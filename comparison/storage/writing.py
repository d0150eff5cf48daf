"""Writing a file so that no kill or full disk leaves half of it, and nothing of the user's is lost."""

import json
import os
import sys
import uuid
from contextlib import suppress
from itertools import chain, count
from pathlib import Path
from typing import Any

from gridgap.models.errors import InputError


def write_atomically(path: Path, content: bytes) -> None:
    """The file is whole or, as far as anyone can see, was never touched."""
    partial = None
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f".gridgap-{uuid.uuid4().hex}.partial")
        with partial.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. What was saved before is intact."
        ) from None
    finally:
        if partial:
            with suppress(OSError):
                partial.unlink()


def to_json(value: Any, indent: int | None = None) -> str:
    return json.dumps(
        value,
        indent=indent,
        allow_nan=False,
        default=lambda other: other.tolist() if hasattr(other, "tolist") else str(other),
    )


def warn(sentence: str) -> None:
    print(f"Warning: {sentence}", file=sys.stderr)


def set_aside(path: Path, study: Path) -> Path:
    """Move a file of the user's out of the way, to a name that is free in the study's folder `replaced`."""
    target = study / "replaced" / path.relative_to(study)
    names = (target.with_stem(f"{target.stem}-{number}") for number in count(2))
    free = next(name for name in chain([target], names) if not os.path.lexists(name))
    try:
        free.parent.mkdir(parents=True, exist_ok=True)
        path.rename(free)
    except OSError as error:
        raise InputError(f"{path} is in the way, and cannot be moved to {free}: {error.strerror}.") from None
    return free
