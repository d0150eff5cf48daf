"""Writing a file so that no kill and no full disk leaves half of it."""

import json
import os
import uuid
from contextlib import suppress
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
