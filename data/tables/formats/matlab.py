"""Turns a MATLAB file on standard input into NumPy arrays on standard output.

It runs in a process of its own, because SciPy's reader can crash on a damaged file.
"""

import io
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.io import loadmat


def _plain(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    """Numbers and text. A struct gives its fields, and an array of structs one array for each field."""
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        value = {field: [item[field] for item in value] for field in value[0]}
    if isinstance(value, dict):
        for field, inner in value.items():
            yield from _plain(f"{name}.{field}", inner)
        return
    try:
        array = np.array(value.tolist() if getattr(value, "dtype", None) == np.dtype(object) else value)
    except ValueError:  # cells of different lengths
        return
    if array.dtype.kind in "biufU" and array.size:
        yield name, array


if __name__ == "__main__":
    variables = loadmat(io.BytesIO(sys.stdin.buffer.read()), simplify_cells=True)
    found = [pair for name, value in variables.items() if name[:2] != "__" for pair in _plain(name, value)]
    arrays: dict[str, Any] = {f"_{name}": array for name, array in found}
    np.savez(buffer := io.BytesIO(), **arrays)
    sys.stdout.buffer.write(buffer.getvalue())
