"""The scratch copy in which a study's code runs again. It holds the listed files and no others.

So the study stays as it is, whatever the code writes. What the code reads is watched, and must lie in the copy.
"""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import chdir, contextmanager
from pathlib import Path

from gridgap.comparison.bundle.finding import FileFinder
from gridgap.comparison.bundle.layout import is_gridgaps
from gridgap.comparison.bundle.sources import Place, StudySources
from gridgap.data.files import noting_reads
from gridgap.models.errors import InputError
from gridgap.models.user_code.input_kinds import ABSENT, FILE
from gridgap.models.user_code.inputs import Inputs
from gridgap.models.user_code.places import is_installed
from gridgap.models.user_code.relocation import Relocation, relocating

#: A message names this many files.
_MAX_NAMED = 4


class CannotReload(InputError):
    """A case or a method cannot be loaded here, which says nothing against the study."""


class ScratchCopy:
    """Of those of the listed files that can be found."""

    def __init__(self, root: Path, sources: StudySources, finder: FileFinder) -> None:
        self.root = root
        self.sources = sources
        #: For each file that is not at hand, a sentence.
        self.lacking: dict[Place, str] = {}
        self._watched: dict[Inputs, None] = {}
        for place in (*sources.folders, sources.working_folder):
            (root / place).mkdir(parents=True, exist_ok=True)
        for file in sources.files:
            found = None if file.role == "former" else finder.find(file)
            if found is None:
                self.lacking[file.place] = f"{file.place} {finder.why_lacking(file)}."
            elif not file.is_gridgaps:
                (root / file.place).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(found, root / file.place)
                (root / file.place).chmod(0o700 if file.is_executable else 0o600)

    @contextmanager
    def loading(self, needs: Sequence[Place]) -> Iterator[None]:
        """No code is run without the files that it `needs`, since it might quietly do without them."""
        if lacking := [self.lacking[place] for place in needs if place in self.lacking]:
            raise CannotReload(" ".join(lacking[:_MAX_NAMED]))
        with chdir(self.root / self.sources.working_folder), noting_reads() as read:
            try:
                yield
            except InputError as error:
                raise CannotReload(str(error).replace(f"{self.root}{os.sep}", "")) from None
            except (KeyError, TypeError, ValueError, AttributeError) as error:
                raise CannotReload(f"The study's list of sources cannot be followed ({error!r}).") from None
        self.refuse_strays(read)

    def watch(self, pieces: Sequence[Inputs]) -> None:
        """What these have read is checked now, and again by `check_reads`."""
        self._watched |= dict.fromkeys(pieces)
        self.refuse_strays(_read_by(pieces))

    def check_reads(self) -> None:
        self.refuse_strays(_read_by(self._watched))

    def refuse_strays(self, read: Iterable[Path]) -> None:
        for path in map(Path.resolve, read):
            if not (path.is_relative_to(self.root) or is_installed(path) or is_gridgaps(path)):
                raise CannotReload(
                    f"The study's code has read {path}, which is no file of its bundle. So what it gives here does "
                    "not follow from the study's own files."
                )


def _read_by(pieces: Iterable[Inputs]) -> Iterator[Path]:
    for inputs in pieces:
        for name, digest in inputs.digests.items():
            if name.startswith(FILE) and digest != ABSENT:
                yield inputs.path_of(name)


@contextmanager
def scratch_copy(sources: StudySources, finder: FileFinder) -> Iterator[ScratchCopy]:
    """Meanwhile its modules are on Python's path if the originals were, and its code is led to its files."""
    with tempfile.TemporaryDirectory(prefix="gridgap-", ignore_cleanup_errors=True) as scratch:
        root = Path(scratch).resolve() / "files"
        try:
            copy = ScratchCopy(root, sources, finder)
        except OSError as error:
            raise InputError(f"The study's files cannot be copied to {scratch}: {error.strerror}.") from None
        added = [str(root / place) for place in sources.python_path]
        sys.path[:0] = added
        left_alone = frozenset(path for recipe in sources.recipes for path in recipe.moved_paths)
        try:
            with relocating(Relocation(root, sources.marks, left_alone)):
                yield copy
        finally:
            sys.path[:] = [entry for entry in sys.path if entry not in added]
