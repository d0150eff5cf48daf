"""The seal on a stored file: its key, the records of inputs that it rests on, and a checksum of these and its content.

A checksum shows damage and a careless edit. It is no signature, and does not stop someone who means to deceive.
"""

import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gridgap.comparison.storage.writing import to_json
from gridgap.models.parameters import Floats

SEAL = "seal"
#: Content that is no JSON object stands under this key, beside the seal.
_CONTENT = "content"

Arrays = dict[str, Floats]


class Damaged(Exception):
    """The file cannot be read, or is not what its checksum says."""


class Seal(NamedTuple):
    key: str
    rests_on: Sequence[str] = ()


def _checksum(content: str, seal: Seal) -> str:
    return hashlib.sha256(to_json([seal.key, seal.rests_on, content]).encode()).hexdigest()


def _stamp(content: str, seal: Seal) -> dict[str, Any]:
    return {"key": seal.key, "rests_on": list(seal.rests_on), "checksum": _checksum(content, seal)}


def _checked(content: str, stamp: dict[str, Any]) -> Seal:
    seal = Seal(stamp["key"], stamp["rests_on"])
    if stamp["checksum"] != _checksum(content, seal):
        raise Damaged
    return seal


def sealed_json(content: Any, seal: Seal, indent: int | None = None) -> bytes:
    """The checksum is of the values, so other line endings do not break it."""
    stored = content if isinstance(content, dict) else {_CONTENT: content}
    return to_json(stored | {SEAL: _stamp(to_json(stored), seal)}, indent).encode()


def opened_json(file: bytes) -> tuple[Any, Seal | None]:
    """A file of an older format has no seal."""
    try:
        stored = json.loads(file)
        if not isinstance(stored, dict) or SEAL not in stored:
            return stored, None
        stamp = stored.pop(SEAL)
        seal = _checked(to_json(stored), stamp)
    except (ValueError, KeyError, TypeError, RecursionError):
        raise Damaged from None
    return (stored[_CONTENT] if list(stored) == [_CONTENT] else stored), seal


def digest_of_arrays(arrays: Arrays) -> str:
    digest = hashlib.sha256()
    for name, values in arrays.items():
        digest.update(name.encode())
        digest.update(np.ascontiguousarray(values).reshape(-1).view(np.uint8).data)
    return digest.hexdigest()


def packed_arrays(arrays: Arrays, seal: Seal | None) -> bytes:
    """Series are compressed and need no seal, as their digest is their name. Open boxes are saved often, so quickly."""
    buffer = io.BytesIO()
    stored: dict[str, Any] = dict(arrays)
    if seal is None:
        np.savez_compressed(buffer, **stored)
    else:
        stored[SEAL] = np.array(to_json(_stamp(digest_of_arrays(arrays), seal)))
        np.savez(buffer, **stored)
    return buffer.getvalue()


def opened_arrays(file: bytes) -> tuple[Arrays, Seal | None]:
    try:
        with np.load(io.BytesIO(file), allow_pickle=False) as stored:
            arrays = dict(stored)
        if SEAL not in arrays:
            return arrays, None
        stamp = json.loads(arrays.pop(SEAL).item())
        return arrays, _checked(digest_of_arrays(arrays), stamp)
    except (OSError, ValueError, KeyError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error):
        raise Damaged from None
