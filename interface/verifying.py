"""The public function that checks a saved study afresh. `verify_with` is not public: the command shares it."""

import os
import sys
from collections.abc import Sequence
from typing import Any

from gridgap.comparison.running.options import Options, PathLike
from gridgap.comparison.verification.claims import Verification
from gridgap.comparison.verification.verifying import VerifyRequest, verify_study


def _announce(files: list[str]) -> None:
    """The names come from the study, and may hold characters that a terminal would obey."""
    if files:
        named = "".join(letter if letter.isprintable() else "?" for letter in ", ".join(files))
        print(f"Verifying runs the study's code, with your rights on this machine: {named}.", file=sys.stderr)
    else:
        print("Verifying this study runs no code of its own.", file=sys.stderr)


def verify_with(folder: PathLike, options: Options, supplied: Sequence[PathLike], case: Any) -> Verification:
    return verify_study(VerifyRequest(folder, options, supplied, case, _announce))


def verify(
    folder: PathLike,
    *,
    time_limit: float | None = None,
    files: PathLike | Sequence[PathLike] = (),
    case: Any = None,
) -> Verification:
    """Check each claim of a saved study afresh. This runs the study's code, and writes nothing into its folder.

    `files` are files or folders that hold what its bundle left out, and `case` is the case of a study that has none.
    """
    supplied = [files] if isinstance(files, str | os.PathLike) else files
    return verify_with(folder, Options(time_limit=time_limit), supplied, case)
