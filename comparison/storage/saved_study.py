"""A study's folder, with the index through which one request finds its parts there."""

from dataclasses import dataclass
from typing import Any

from gridgap.comparison.storage.folder import Folder, Part
from gridgap.comparison.storage.index import Index
from gridgap.comparison.storage.input_records import recorded
from gridgap.comparison.storage.request import Request
from gridgap.models.notices import Kind, Notice


@dataclass(frozen=True)
class SavedStudy:
    """One that is only read back has no `request`."""

    folder: Folder
    index: Index
    asked: dict[str, Any]
    versions: dict[str, str]  # of the libraries that have worked on it
    request: Request | None = None
    #: The older format in which it was begun, if any. That kept no record of its inputs.
    begun_in_format: int | None = None

    @classmethod
    def of(cls, folder: Folder, manifest: dict[str, Any], request: Request | None = None) -> "SavedStudy":
        begun_in = manifest.get("begun_in_format") if folder.is_sealed else manifest["format"]
        return cls(folder, Index.of(manifest), manifest["asked"], manifest["versions"], request, begun_in)

    def put(
        self,
        part: Part,
        content: Any,
        *,
        case: int | None = None,
        solved: int | None = None,
        method: int | None = None,
    ) -> None:
        """It rests on the inputs of the case, the solved problem and the method at these places in the request."""
        request = self.request
        if self.folder.path is None or request is None:
            return
        places = (request.case_owner, case), (request.solved_owner, solved), (request.method_owner, method)
        owners = [owner(place) for owner, place in places if place is not None]
        self.folder.put(part, content, recorded(self.folder, owners))

    @property
    def notices(self) -> list[Notice]:
        """What goes with its every result."""
        if self.begun_in_format is None:
            return []
        text = (
            f"This study was begun in format {self.begun_in_format}, which kept no record of the files that it was "
            "made from. So its inputs cannot be checked. If any may have changed, run it again with --overwrite."
        )
        return [Notice(text, Kind.OLDER_STUDY)]
