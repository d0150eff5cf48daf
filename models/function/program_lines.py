"""From a line that a program prints to its scores."""

import json
import re
from typing import Any

from gridgap.models.function.answers import MAX_QUOTED, Failed, Stopped
from gridgap.models.function.unused_constraints import may_be_a_limit

_NUMBER = r"(?i:[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?|nan?|inf(?:inity)?))"
_PAIR = re.compile(rf"(?P<name>[^=]+)=(?P<value>{_NUMBER})")
_SEPARATOR = re.compile(r"[\s,;]+")
_TRUTH = re.compile(r"(?P<name>\w+)=(?P<value>(?i:true|false))")
#: Digits that may be one number or two. Each begins where a number does, and so not within an exponent.
_ONE_OR_TWO = re.compile(
    r"""(?<![\d.eEdD]) (?<![eEdD][-+]) (?:
        (?:\d+ | [1-9]\d{0,2}(?:\.\d{3})+) , \d+ (?![\d.])  # 5,75 and 1,070 and 1.070,30
      | [1-9]\d{0,2} , \d{3} \.                             # 1,070.30
      | [1-9]\d{0,2} [^\S\t] \d{3} (?!\d)                   # 1 070.30
    )""",
    re.VERBOSE,
)
#: No program that lists its scores writes one as 070.
_GROUP_OF_DIGITS = re.compile(r"\d,0\d")
#: A sum as it is written for people, as $1070 or 1'070.30.
_FORMATTED = re.compile(r"[-+$€£¥\s]*\d[\d\s.,'’_$€£¥]*")


def as_number(text: str) -> float:
    """Fortran writes an exponent with D, and R and Octave a missing value as NA."""
    word = text.lower()
    return float("nan" if word.lstrip("+-") == "na" else word.replace("d", "e"))


def _refusal(line: str, why: str) -> Stopped:
    return Stopped(f'printed "{line[:MAX_QUOTED]}", {why}')


def _one_or_two(line: str) -> Stopped:
    return _refusal(
        line,
        "where a comma or a space may part two numbers, or be a decimal comma, or group thousands. Print plain "
        "numbers, as in 1070.3. If they are several scores, name them all in model.scores",
    )


def _verdict_as_number(word: str) -> str:
    """`feasible=true` is `feasible=1`. Under any other name it is rather a setting that the program logs."""
    truth = _TRUTH.fullmatch(word)
    if truth and may_be_a_limit(truth["name"]):
        return f"{truth['name']}={int(truth['value'].lower() == 'true')}"
    return word


def _by_name(pairs: list[tuple[str, Any]], line: str) -> dict[str, Any]:
    scores = dict(pairs)
    if len(scores) < len(pairs):
        raise _refusal(line, "which has one name twice. Give each score a name of its own")
    return scores


def read_scores(line: str, expected: int) -> Any:
    """Numbers, `name=value` pairs or a JSON object. None for any other line, which is the program's own talk.

    `expected` is how many unnamed numbers the case speaks of. Only that can tell the scores 17,3 from 17.3.
    """
    line = line.strip()
    words = _SEPARATOR.split(re.sub(r"\s*=\s*", "=", line))
    if words[0].lower().rstrip(":") == "error":
        raise Failed(line[len("error:") :].strip() or "the program reported an error")
    if line.startswith("{"):
        return _read_json(line)

    if len(words) > 1:
        words = list(map(_verdict_as_number, words))
    pairs = [pair for word in words if (pair := _PAIR.fullmatch(word))]
    numbers = [as_number(word) for word in words if re.fullmatch(_NUMBER, word)]
    if len(pairs) == len(words):
        return _by_name([(pair["name"], as_number(pair["value"])) for pair in pairs], line)
    if len(pairs) + len(numbers) == len(words) and _ONE_OR_TWO.search(line):
        is_as_expected = not pairs and len(numbers) == expected and not _GROUP_OF_DIGITS.search(line)
        is_parted_alike = (
            len({mark.strip() for mark in _SEPARATOR.findall(line)}) == 1
        )  # as 1,300.5 0.2 is not
        if not (is_as_expected and is_parted_alike):
            raise _one_or_two(line)
    if len(numbers) == len(words):
        return numbers
    if _FORMATTED.fullmatch(line):
        raise _refusal(
            line, "which is no plain number. Print no currency, and no comma or mark for thousands"
        )
    return None


def _read_json(line: str) -> Any:
    try:
        return json.loads(line, object_pairs_hook=lambda pairs: _by_name(pairs, line))
    except ValueError:
        if re.match(r'\{\s*"', line) and _ONE_OR_TWO.search(line):
            raise _one_or_two(line) from None
        return None
