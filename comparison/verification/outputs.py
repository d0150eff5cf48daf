"""A study's tables, figures and text, made again from its parts and compared with the files.

A file that differs has either been edited, which its recorded digest shows, or was written so. The second is a
contradiction only if this very gridgap wrote it, since another may word a table otherwise.
"""

import io
import json
import re
from collections import Counter, defaultdict
from functools import partial
from itertools import zip_longest
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from zipfile import BadZipFile

from gridgap.comparison.output.contents import Result
from gridgap.comparison.output.publishing import last_view, outputs_of
from gridgap.comparison.storage.folder import Folder
from gridgap.comparison.storage.installation import installation
from gridgap.comparison.storage.outputs import PAPER_FILES, WRITTEN_WITH, digest_of, record_of
from gridgap.comparison.verification.claims import MALFORMED, Verification
from gridgap.comparison.verification.differences import SAME, first_difference, shown
from gridgap.comparison.verification.environment import Environment
from gridgap.data.notes import plural
from gridgap.models.errors import first_and_rest

_NUMBER = re.compile(r"(-?\d+(?:(?:,|\{,\})\d{3}(?!\d))*(?:\.\d+)?(?:e[-+]?\d+)?)")
#: In a spreadsheet, a comma ends a number.
_PLAIN_NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")
_EMBEDDED_PICTURE = re.compile(r"(?<=base64,)[A-Za-z0-9+/=]+")
_PICTURES = (".png", ".pdf")
#: A line names this many files, and shows this many characters of a difference.
MAX_NAMED = 4
MAX_QUOTED = 60

OTHER_PICTURE = "It shows another picture than the study's parts give."

TABLES = "the tables"
FIGURES = "the figures' numbers"
PICTURES = "the figures as drawn"
TEXT = "results.json, the paper and the report"
SUBJECTS = (TABLES, FIGURES, PICTURES, TEXT)


def _subject_of(name: str) -> str:
    if name.endswith(_PICTURES):
        return PICTURES
    return {"tables": TABLES, "figures": FIGURES}.get(PurePosixPath(name).parts[0], TEXT)


def _cells(workbook: bytes) -> str:
    """A workbook's bytes hold the time at which it was saved, so its cells are compared. Each row is a line."""
    from openpyxl import load_workbook

    try:
        sheets = load_workbook(io.BytesIO(workbook), read_only=True)
        return "\n".join(f"{sheet.title}: {row}" for sheet in sheets for row in sheet.values)
    except (BadZipFile, KeyError, ValueError, SyntaxError):
        return "no workbook"


def _lines(name: str, content: bytes) -> list[str]:
    text = _cells(content) if name.endswith(".xlsx") else content.decode(errors="replace")
    return _EMBEDDED_PICTURE.sub("", text).splitlines()


def _quoted(text: str) -> str:
    return f'"{text.strip()[:MAX_QUOTED]}"' if text.strip() else "nothing"


def _difference_in_line(stated: str, rebuilt: str, number: re.Pattern[str], is_strict: bool) -> str | None:
    """Split at its numbers, a line has words at the even places. Unless `is_strict`, last digits may differ."""
    pieces = zip_longest(number.split(stated), number.split(rebuilt), fillvalue="")
    for place, (has, should_have) in enumerate(pieces):
        if has == should_have:
            continue
        if place % 2 == 0 or not (has and should_have):
            return f"has {_quoted(has)}, where the study's parts give {_quoted(should_have)}"
        value, rebuilt_value = (float(re.sub("[{,}]", "", text)) for text in (has, should_have))
        if is_strict or first_difference(value, rebuilt_value):
            return f"has {has}, where the study's parts give {should_have}"
    return None


def _difference_in_json(content: bytes, rebuilt: bytes, is_strict: bool) -> str | None:
    """Its layout does not count, and nor does a key that it lacks, as one of an earlier release does."""
    try:
        stated = json.loads(content)
    except (ValueError, RecursionError):
        return "It is no JSON."
    difference = first_difference(stated, json.loads(rebuilt), tolerance=0.0 if is_strict else SAME)
    if difference is None:
        return None
    place, has, should_have = difference
    return f"It has {shown(has)} for {place or 'all'}, where the study's parts give {shown(should_have)}."


def _lack_in_json(content: bytes, rebuilt: bytes) -> str | None:
    """Of one whose values all agree."""
    lacking = first_difference(json.loads(rebuilt), json.loads(content))
    return lacking and f"It lacks {lacking.place}."


def _pictures_in(page: bytes) -> list[str]:
    return _EMBEDDED_PICTURE.findall(page.decode(errors="replace"))


def _difference(name: str, content: bytes, rebuilt: bytes | None, is_edited: bool) -> str | None:
    """The first, in words."""
    if rebuilt is None:
        return "The study's parts give no such file."
    if digest_of(content) == digest_of(rebuilt):
        return None
    if name.endswith(_PICTURES):
        return OTHER_PICTURE
    if name.endswith(".json"):
        return _difference_in_json(content, rebuilt, is_edited)
    number = _PLAIN_NUMBER if name.endswith((".csv", ".xlsx")) else _NUMBER
    pairs = zip_longest(_lines(name, content), _lines(name, rebuilt), fillvalue="")
    for line, (stated, found) in enumerate(pairs, 1):
        if stated != found and (in_line := _difference_in_line(stated, found, number, is_edited)):
            return f"{'Row' if name.endswith('.xlsx') else 'Line'} {line} {in_line}."
    if name.endswith(".html") and _pictures_in(content) != _pictures_in(rebuilt):
        return OTHER_PICTURE
    return None


def _read(path: Path) -> bytes | None:
    try:
        return path.read_bytes() if path.is_file() else None
    except OSError:
        return None


class FileLeft(NamedTuple):
    """A file that is neither confirmed nor contradicted."""

    name: str
    why: str  # follows a list of such files
    difference: str = ""


def _left_in_words(left: list[FileLeft]) -> list[str]:
    """For each reason, its files and the first one's difference."""
    sentences = []
    for why in dict.fromkeys(file.why for file in left):
        files = [file for file in left if file.why == why]
        sentences.append(f"{why}: {first_and_rest([file.name for file in files], MAX_NAMED)}.")
        if files[0].difference:
            sentences.append(f"The first is {files[0].name}. {files[0].difference}")
    return sentences


class Outputs:
    """`excuse` says why a file that is as it was written may differ from the rebuilt one. It is empty if none may."""

    def __init__(
        self, verification: Verification, folder: Folder, rebuilt: dict[str, bytes], excuse: str
    ) -> None:
        assert folder.path is not None
        self._verification = verification
        self._path = folder.path
        self._record = record_of(folder)
        self._rebuilt = rebuilt
        self._excuse = excuse
        #: By subject. A file that is edited or contradicted is in neither, and has a line of its own.
        self._agreeing: Counter[str] = Counter()
        self._left: dict[str, list[FileLeft]] = defaultdict(list)

    def _leave(self, name: str, why: str, difference: str = "") -> None:
        self._left[_subject_of(name)].append(FileLeft(name, why, difference))

    def _judge(self, name: str) -> None:
        content = _read(self._path / name)
        if content is None:
            return self._leave(name, "Missing")
        written = self._record.get(name)
        is_edited = bool(written and digest_of(content) not in written)
        difference = _difference(name, content, self._rebuilt.get(name), is_edited)
        if difference:
            self._judge_a_difference(name, difference, is_edited)
        elif name.endswith(".json") and (lack := _lack_in_json(content, self._rebuilt[name])):
            self._leave(name, "Incomplete, though each value that is there agrees", lack)
        else:
            self._agreeing[_subject_of(name)] += 1

    def _judge_a_difference(self, name: str, difference: str, is_edited: bool) -> None:
        add = partial(self._verification.add, "outputs", name)
        if name in PAPER_FILES and (is_edited or name not in self._record):
            add().leave(
                f"Its authors have edited it, as they may, so read it against the tables. {difference}"
            )
        elif is_edited:
            add().contradict(f"It has changed since it was written. {difference}")
        elif difference == OTHER_PICTURE:
            self._leave(name, "Drawn otherwise here, as with other fonts or another matplotlib")
        elif self._excuse:
            self._leave(name, f"Written otherwise here, perhaps because {self._excuse}", difference)
        else:
            add().contradict(difference)

    def check(self) -> None:
        """A name such as paper.new.tex is gridgap's version of an edited file, and no part of the paper."""
        for name in {**self._rebuilt, **self._record}:
            if ".new." not in name:
                self._judge(name)
        for subject in SUBJECTS:
            count = self._agreeing[subject]
            same = (
                [f"Made again from the study's parts, {plural(count, 'file')} came out the same."]
                if count
                else []
            )
            if self._left[subject]:
                text = " ".join([*same, *_left_in_words(self._left[subject])])
                self._verification.add("outputs", subject).leave(text)
            elif same:
                self._verification.add("outputs", subject).confirm(same[0])


def _excuse(folder: Folder, environment: Environment) -> str:
    written_with = folder.get(WRITTEN_WITH)
    if not written_with:
        return "an earlier gridgap wrote it, in its own words or for another design, day, week or period"
    if written_with["installation"] != installation():
        return f"another gridgap wrote it, {written_with['installation']}"
    return environment.other_libraries


def check_outputs(
    verification: Verification, folder: Folder, result: Result, environment: Environment
) -> None:
    """For the design, day, week and period with which they were written. No code of the study's is run."""
    try:
        rebuilt = outputs_of(result, folder, last_view(folder))
    except MALFORMED as error:
        verification.add("outputs", TABLES).contradict(
            f"They cannot be made from the study's parts ({error!r})."
        )
        return
    Outputs(verification, folder, rebuilt, _excuse(folder, environment)).check()
