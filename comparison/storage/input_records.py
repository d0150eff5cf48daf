"""The records of what a user's code had read when a part was saved.

A key holds the inputs that are known once the code is loaded. Others come to light as it runs: a file that is read
late, or only for some designs. So each part names a record of all that was known by then, and a study holds the
records against the files before it uses any part. A record has a dict of digests for each piece of code.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from gridgap.comparison.storage.folder import Folder, Part
from gridgap.comparison.storage.request import Owner, key_of
from gridgap.models.user_code.input_kinds import Digests
from gridgap.models.user_code.inputs import Inputs

Record = list[Digests]
#: A record's name has this many digits of its owner's key, and as many of its own digest.
_DIGITS = 16


def recorded(folder: Folder, owners: Sequence[Owner]) -> list[str]:
    """Save the inputs as they now stand, and give the names of the records."""
    names = []
    for owner in owners:
        for inputs in owner.inputs:
            inputs.refuse_a_mixture()
        if owner.inputs:
            record = [inputs.digests for inputs in owner.inputs]
            names.append(f"inputs-{owner.key[:_DIGITS]}-{key_of(record)[:_DIGITS]}.json")
            folder.put_record(Part(names[-1], owner.key), record)
    return names


class SavedRecords:
    """Those that a folder holds."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._names: dict[str, list[str]] = defaultdict(list)
        for path in folder.parts():
            if path.name.startswith("inputs-"):
                self._names[path.name.split("-")[1]].append(path.name)

    def of(self, key: str) -> Iterator[tuple[str, Record]]:
        """Each whole record of one owner, with its name."""
        for name in self._names[key[:_DIGITS]]:
            if record := self._folder.get(Part(name, key)):
                yield name, record


def changed_in(record: Record, current: Sequence[Inputs], binding_only: bool = False) -> list[str]:
    """The inputs that are no longer as a record has them."""
    changed = []
    for inputs, digests in zip(current, record, strict=False):  # an edited case may have other pieces of code
        if inputs.are_binding or not binding_only:
            changed += inputs.changed_from(digests)
    return changed
