"""An exception from a user's code in one line, which points at their own file and not into a library."""

import sys
import sysconfig
import traceback
from pathlib import Path

#: Packages may also be installed for the user, or for the system that an environment builds on.
INSTALLED = (
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
    *(folder for folder in sys.path if folder.endswith(("site-packages", "dist-packages"))),
)
#: A frame from this folder is gridgap's, and not the user's.
MODELS_FOLDER = str(Path(__file__).resolve().parent)
_MAXIMUM_LENGTH = 600


def place_of(error: BaseException) -> str:
    """The innermost line of the user's own that led to an error; failing that, the innermost of all."""
    if isinstance(error, SyntaxError) and error.filename:
        return f"{Path(error.filename).name}, line {error.lineno}: "
    frames = traceback.extract_tb(error.__traceback__)
    outside_gridgap = [frame for frame in frames if not frame.filename.startswith((MODELS_FOLDER, "<frozen"))]
    if not outside_gridgap:
        return ""
    of_the_user = [frame for frame in outside_gridgap if not frame.filename.startswith(INSTALLED)]
    innermost = (of_the_user or outside_gridgap)[-1]
    return f"{Path(innermost.filename).name}, line {innermost.lineno}: "


def described(error: BaseException) -> str:
    return f"{place_of(error)}{type(error).__name__}: {error}"[:_MAXIMUM_LENGTH]
