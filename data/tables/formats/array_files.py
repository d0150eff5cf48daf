"""Files of arrays: MATLAB's .mat, Octave's text, and NumPy's .npy and .npz. Nothing is ever unpickled or run."""

import io
import re
import struct
import subprocess
import sys
import zlib
from pathlib import Path

import numpy as np

from gridgap.data.files import ZIP_SIGNATURE, open_archive, refused_if_damaged
from gridgap.data.size_limits import MAX_FILE_BYTES, check_unpacked_size
from gridgap.models.errors import InputError

#: By name. A struct's field is called "struct.field".
Arrays = dict[str, np.ndarray]

#: A MAT-file has a header, whose last two bytes show the byte order, and then elements with a tag each.
_MAT_HEADER_BYTES = 128
_MAT_BYTE_ORDER = slice(126, 128)
_MAT_TAG_BYTES = 8
_MAT_COMPRESSED = 15  # the type in the tag of a compressed element
_SAVE_NUMBERS = "Save arrays of numbers. Python's pickled objects are never loaded."
_SAVE_AGAIN = "Save it again with save('name.mat', '-v7')."


def read_arrays(data: bytes, path: Path) -> Arrays | None:
    """None if the file is of another kind."""
    file = path.name
    if data.startswith((b"MATLAB 7.3", b"\x89HDF", b"Octave-1-")):
        raise InputError(
            f"{file} is HDF5 (MATLAB's v7.3) or Octave's binary, which is not read. {_SAVE_AGAIN}"
        )
    is_npz = data.startswith(ZIP_SIGNATURE) and b".npy" in data[30:300]
    has_mat_header = data.startswith(b"MATLAB ") and data[_MAT_BYTE_ORDER] in (b"IM", b"MI")
    # Version 4 has no header.
    is_other_mat = path.suffix.lower() == ".mat" and b"\0" in data[:_MAT_HEADER_BYTES]
    with refused_if_damaged(f"{file} is damaged, or holds more than plain arrays", _SAVE_NUMBERS):
        if is_npz or data.startswith(np.lib.format.MAGIC_PREFIX):
            return _read_numpy(data, file)
        if has_mat_header or is_other_mat:
            return _read_mat(data, file)
        if re.match(rb"(#.*\n)?# name: \w+\s+# type: ", data):
            return _read_octave_text(data, file)
    return None


def _read_numpy(data: bytes, file: str) -> Arrays:
    """A record array gives an array for each field."""
    if data.startswith(ZIP_SIGNATURE):
        open_archive(data, file)  # to check its size
    loaded = np.load(io.BytesIO(data), allow_pickle=False)
    arrays: Arrays = {}
    for name, array in [("", loaded)] if isinstance(loaded, np.ndarray) else loaded.items():
        arrays |= {field: array[field] for field in array.dtype.names} if array.dtype.names else {name: array}
    return arrays


def _read_octave_text(data: bytes, file: str) -> Arrays:
    """What Octave's `save` writes by default. A struct's fields go by their own names."""
    arrays: Arrays = {}
    for variable in data.decode("latin-1").split("# name: ")[1:]:
        name, kind, *lines = map(str.strip, variable.strip().split("\n"))
        if re.search("complex|sparse|diagonal", kind) or name in arrays:
            raise InputError(f"{file} is Octave's text, whose variable {name} cannot be read. {_SAVE_AGAIN}")
        rows = [line.replace("NA", "NaN") for line in lines if line and not line.startswith("#")]
        if kind.endswith("matrix") and "# ndims" in lines[0]:  # its shape, and then a value to a line
            arrays[name] = np.loadtxt(rows[1:]).reshape([int(size) for size in rows[0].split()], order="F")
        elif kind.endswith(("matrix", "scalar")) and rows:
            arrays[name] = np.loadtxt(rows, ndmin=2)
    return arrays


def _read_mat(data: bytes, file: str) -> Arrays:
    check_unpacked_size(_unpacked_mat_bytes(data), file)
    script = Path(__file__).with_name("mat_to_npz.py")
    child = subprocess.run([sys.executable, "-P", str(script)], input=data, capture_output=True, timeout=120)
    if child.returncode:
        messages = child.stderr.decode(errors="replace").strip().splitlines()
        raise ValueError(messages[-1] if messages else "the reader failed")
    return {name.removeprefix("_"): array for name, array in _read_numpy(child.stdout, file).items()}


def _unpacked_mat_bytes(data: bytes) -> int:
    """Of a MAT-file's compressed elements, counted no further than the limit."""
    if not data.startswith(b"MATLAB"):
        return 0
    tag_format = "<II" if data[_MAT_BYTE_ORDER] == b"IM" else ">II"
    size = 0
    position = _MAT_HEADER_BYTES
    while position + _MAT_TAG_BYTES <= len(data) and size <= MAX_FILE_BYTES:
        element_type, length = struct.unpack_from(tag_format, data, position)
        position += _MAT_TAG_BYTES
        if element_type == _MAT_COMPRESSED:
            packed = data[position : position + length]
            size += len(zlib.decompressobj().decompress(packed, MAX_FILE_BYTES + 1 - size))
        position += length
    return size
