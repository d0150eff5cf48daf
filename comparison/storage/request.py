"""What a command asks of a study's folder, and the key of each case, proof and method in it."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from gridgap.comparison.results.plans import SENSITIVITY
from gridgap.comparison.storage.writing import to_json
from gridgap.models.problem import Problem
from gridgap.models.user_code.inputs import Inputs

#: Of a SHA-256, in hexadecimal: far more than two keys could share by chance.
_KEY_DIGITS = 32


def key_of(*things: Any) -> str:
    """The order of a dict's entries does not count."""
    text = json.dumps(json.loads(to_json(things)), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:_KEY_DIGITS]


def distinct(keys: list[str]) -> list[str]:
    """Two cases that are alike as they are loaded may yet read different files later, so each gets its own parts."""
    earlier: Counter[str] = Counter()
    apart = []
    for key in keys:
        apart.append(key_of(key, earlier[key]) if earlier[key] else key)
        earlier[key] += 1
    return apart


def key_of_problem(problem: Problem) -> str:
    """Of its case, and of the inputs that the user's code in it had once it was loaded."""
    return key_of(problem.identity(), [inputs.identity for inputs in problem.inputs])


def _keys_of_problems(problems: Sequence[Problem]) -> list[str]:
    return distinct([key_of_problem(problem) for problem in problems])


def how_proven(asked: Mapping[str, Any]) -> list[Any]:
    """What an optimum rests on, beside its problem and its dispatch."""
    return [asked.get("gap"), asked.get("exact")]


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
    """The problems that are `solved` are the cases that are reported, except in an audit, which solves variants."""

    asked: dict[str, Any]  # as the manifest holds it
    solved: Sequence[Problem]
    dispatches: Sequence[Sequence[str]]  # for each that is solved
    methods: Sequence[RequestedMethod]
    audited: Problem | None = None
    #: By the kind of part: the keys that stand for others in a study of an older format. See `older_formats`.
    aliases: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    @property
    def cases(self) -> Sequence[Problem]:
        return [self.audited] if self.audited else self.solved

    @cached_property
    def keys(self) -> dict[str, list[str]]:
        """By the kind of part. Labels are in none, and nor is the time limit: more time goes on with a proof."""
        solved = _keys_of_problems(self.solved)
        cases = _keys_of_problems(self.cases) if self.audited else solved
        how = how_proven(self.asked)
        if self.asked["kind"] == SENSITIVITY:  # which must not go on with an open proof of a comparison
            how.append(SENSITIVITY)
        methods = [
            key_of(method.identity, [inputs.identity for inputs in method.inputs], self.asked["budget"])
            for method in self.methods
        ]
        keys = {
            "case": cases,
            "calls": solved,
            "optima": [
                key_of(key, list(asked), how) for key, asked in zip(solved, self.dispatches, strict=True)
            ],
            "method": distinct(methods),
        }
        return {kind: [self.aliases.get(kind, {}).get(key, key) for key in keys[kind]] for kind in keys}

    def case_owner(self, position: int) -> Owner:
        return Owner(self.keys["case"][position], self.cases[position].inputs)

    def solved_owner(self, position: int) -> Owner:
        return Owner(self.keys["calls"][position], self.solved[position].inputs)

    def method_owner(self, position: int) -> Owner:
        return Owner(self.keys["method"][position], self.methods[position].inputs)

    def problem_owners(self) -> Iterator[Owner]:
        yield from map(self.case_owner, range(len(self.cases)))
        if self.audited:
            yield from map(self.solved_owner, range(len(self.solved)))


class ListedCase(NamedTuple):
    label: str
    fingerprint: str


def listed_cases(asked: Mapping[str, Any]) -> list[ListedCase]:
    """A front and an audit have one, with no label."""
    if "case" in asked:
        return [ListedCase("", asked["case"])]
    return [ListedCase(case["label"], case["fingerprint"]) for case in asked["cases"]]
