"""What a command asks of a study's folder, and the key of each case, proof and method in it."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from gridgap.comparison.storage.writing import to_json
from gridgap.models.problem import Problem
from gridgap.models.user_code.inputs import Inputs

#: Of a SHA-256, in hexadecimal: far more than two keys could share by chance.
_KEY_DIGITS = 32


def key_of(*things: Any) -> str:
    """The order of a dict's entries does not count."""
    text = json.dumps(json.loads(to_json(things)), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:_KEY_DIGITS]


def _distinct(keys: list[str]) -> list[str]:
    """Two cases that are alike as they are loaded may yet read different files later, so each gets its own parts."""
    earlier: Counter[str] = Counter()
    distinct = []
    for key in keys:
        distinct.append(key_of(key, earlier[key]) if earlier[key] else key)
        earlier[key] += 1
    return distinct


def _keys_of_problems(problems: Sequence[Problem]) -> list[str]:
    return _distinct(
        [key_of(problem.identity(), [inputs.at_load for inputs in problem.inputs]) for problem in problems]
    )


class RequestedMethod(NamedTuple):
    label: str
    identity: Mapping[str, Any]  # its name, its settings and the version of its library
    inputs: Sequence[Inputs]


class Owner(NamedTuple):
    """A case or a method, with the inputs of the user's code in it."""

    key: str
    inputs: Sequence[Inputs]


@dataclass(frozen=True)
class Request:
    """`cases` are those that are reported. The problems that are `solved` are the same, except in an audit."""

    asked: dict[str, Any]  # as the manifest holds it
    cases: Sequence[Problem]
    solved: Sequence[Problem]
    dispatches: Sequence[Sequence[str]]  # for each that is solved
    methods: Sequence[RequestedMethod]

    @cached_property
    def keys(self) -> dict[str, list[str]]:
        """By the kind of part. Labels are in none, and nor is the time limit: more time goes on with a proof."""
        cases = _keys_of_problems(self.cases)
        solved = cases if self.solved is self.cases else _keys_of_problems(self.solved)
        how = self.asked.get("gap"), self.asked.get("exact")
        methods = [
            key_of(method.identity, [inputs.at_load for inputs in method.inputs], self.asked["budget"])
            for method in self.methods
        ]
        return {
            "case": cases,
            "calls": solved,
            "optima": [
                key_of(key, list(asked), how) for key, asked in zip(solved, self.dispatches, strict=True)
            ],
            "method": _distinct(methods),
        }

    def case_owner(self, position: int) -> Owner:
        return Owner(self.keys["case"][position], self.cases[position].inputs)

    def solved_owner(self, position: int) -> Owner:
        return Owner(self.keys["calls"][position], self.solved[position].inputs)

    def method_owner(self, position: int) -> Owner:
        return Owner(self.keys["method"][position], self.methods[position].inputs)

    def problem_owners(self) -> Iterator[Owner]:
        yield from map(self.case_owner, range(len(self.cases)))
        if self.solved is not self.cases:
            yield from map(self.solved_owner, range(len(self.solved)))


class ListedCase(NamedTuple):
    label: str
    fingerprint: str


def listed_cases(asked: Mapping[str, Any]) -> list[ListedCase]:
    """A front and an audit have one, with no label."""
    if "case" in asked:
        return [ListedCase("", asked["case"])]
    return [ListedCase(case["label"], case["fingerprint"]) for case in asked["cases"]]
