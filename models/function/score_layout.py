"""Which scores a function's answers stand for. It is settled on the first answers, and holds for all later ones.

The same layout reads a call, a trace, a program's line and Octave's outputs. What could be read two ways is refused.
"""

import math
import re
from collections.abc import Iterator

from gridgap.models.errors import InputError
from gridgap.models.function.answers import Key, NoNumber, NumberArray, Returned, numbers_in
from gridgap.models.function.settings import FunctionSettings
from gridgap.models.function.unused_constraints import may_be_a_limit, says_infeasible, unused
from gridgap.models.notices import Notice
from gridgap.models.parameters import Between

#: So many numbers with no names may be a cost and a few figures beside it. More are rather a series with no total.
MAX_UNNAMED = 8
ENDS = ("min", "max")
#: What is returned under one of these names is meant to be the objective.
_OBJECTIVE_NAMES = ("cost", "objective", "npc", "lcoe")
_NAME_THEM = 'Name them in model.scores, as in scores = ["cost", "lpsp"]'

#: Where a score is in an answer: under a key, or at one of the `ENDS` of the array under it.
ScorePlace = Key | tuple[Key, str]


def limited_scores(model: FunctionSettings, scores: list[str]) -> dict[str, tuple[str, Between]]:
    """For each score that a limit holds: the limit's name and its ends.

    The ends of a limit on an array `g` hold a score each, `min(g)` and `max(g)`.
    """
    limited = {}
    for name, ends in model.limits.items():
        if not any(f"{end}({name})" in scores for end in ENDS):
            limited[name] = (name, ends)
            continue
        for end, other_end in (ENDS, ENDS[::-1]):
            if getattr(ends, end) is not None:
                limited[f"{end}({name})"] = (name, ends.model_copy(update={other_end: None}))
    return limited


def sounds_like_an_objective(name: str) -> bool:
    return name.casefold() in _OBJECTIVE_NAMES


def named_scores(model: FunctionSettings) -> list[str]:
    """Those that the case cannot do without."""
    return [*model.limits, *filter(None, [model.objective])]


def positions_named(model: FunctionSettings) -> int:
    """How many unnamed numbers the case speaks of: in `scores`, or as `score2` and so on."""
    numbered = (re.fullmatch(r"score([1-9]\d{0,2})", name) for name in named_scores(model))
    return max([len(model.scores), *(int(match[1]) for match in numbered if match)])


def _unnamed(answer: Returned) -> list[float]:
    """Beside scores that have names, a whole number as a key is a name too, such as a year."""
    numbers = numbers_in(answer)
    return [] if any(isinstance(key, str) for key in numbers) else list(numbers.values())


def _key_and_end(place: ScorePlace) -> tuple[Key, str | None]:
    return place if isinstance(place, tuple) else (place, None)


def _listed(numbers: list[float]) -> str:
    shown = [f"{number:.6g}" for number in numbers[:3]]
    return ", ".join([*shown, "..."] if len(numbers) > len(shown) else shown)


class ScoreLayout:
    """`names` are the scores, and `places` has the name of what stands at each place of an answer.

    `notices` tell of what is returned and not used, as far as answers have shown it.
    """

    def __init__(self, answers: list[Returned], model: FunctionSettings, function: str) -> None:
        self._model = model
        self._function = function
        self._keys_seen = {key for answer in answers for key in answer}
        number_keys = list(dict.fromkeys(key for answer in answers for key in numbers_in(answer)))
        self._are_all_unnamed = not any(isinstance(key, str) for key in self._keys_seen)
        self._first_name = self._name_of_the_first(number_keys)
        self._needed = {self._first_name, *named_scores(model)}
        longest = max(answers, key=lambda answer: len(_unnamed(answer)))
        self._max_unnamed = max(positions_named(model), len(_unnamed(longest)), 1)

        self.places = self._places(answers, number_keys)
        self.names = list(dict.fromkeys(self.places.values()))
        self._columns = {place: self.names.index(name) for place, name in self.places.items()}

        keys_read = {_key_and_end(place)[0] for place in self.places}
        passed_over = {
            key: value for answer in answers for key, value in answer.items() if key not in keys_read
        }
        self.notices = [*self._about_unnamed(longest), *self._about_the_only_score(answers[0])]
        self._has_told_of_a_verdict = False
        for key, value in passed_over.items():
            self._refuse_if_needed(self._name(key), value)
            self.notices += self._about_passed_over(self._name(key), value)

    def _places(self, answers: list[Returned], number_keys: list[Key]) -> dict[ScorePlace, str]:
        """An array gives scores only where it is limited. Elsewhere it is a series, and is passed over."""
        limits = self._model.limits
        limited_arrays = {
            key: self._name(key)
            for answer in answers
            for key, value in answer.items()
            if isinstance(value, NumberArray) and self._name(key) in limits
        }
        places: dict[ScorePlace, str] = {
            key: self._name(key) for key in number_keys if key not in limited_arrays
        }
        for key, name in limited_arrays.items():
            for end in ENDS:
                if getattr(limits[name], end) is not None:
                    places[key, end] = f"{end}({name})"
        if self._first_name in places.values():
            # A bare penalty may stand among dicts, and the first answers may all be of either form.
            places.setdefault(0, self._first_name)
            if self._are_all_unnamed:
                places[self._first_name] = self._first_name
        return places

    def _name_of_the_first(self, number_keys: list[Key]) -> str:
        """Of the first number that has no name. It is the objective, unless the case says otherwise."""
        model = self._model
        if model.scores:
            return model.scores[0]
        later = [f"score{key + 1}" for key in number_keys if isinstance(key, int) and key > 0]
        if model.objective and model.objective not in later:
            return model.objective
        worded = [key for key in number_keys if isinstance(key, str)]
        return worded[0] if worded and "cost" not in worded else "cost"

    def _name(self, key: Key) -> str:
        if isinstance(key, str):
            return key
        if key == 0:
            return self._first_name
        return self._model.scores[key] if 0 < key < len(self._model.scores) else f"score{key + 1}"

    # What the first answers show.

    def _refuse_if_needed(self, name: str, value: object) -> None:
        """Of what is returned and is no number. No other score may stand in for it."""
        model = self._model
        if name in named_scores(model) and name not in self.names:
            raise self._no_number(name, value, "Return a number there.")
        has_an_objective = model.objective or any(map(self._sounds_like_the_objective, self.names))
        if self._sounds_like_the_objective(name) and not has_an_objective:
            raise self._no_number(
                name, value, "Return a number there, or name another score in model.objective."
            )

    def _sounds_like_the_objective(self, name: str) -> bool:
        return sounds_like_an_objective(name) or name in self._model.scores[:1]

    def _no_number(self, name: str, value: object, remedy: str) -> InputError:
        return InputError(
            f'The function {self._function} gives {value} as "{name}", where one number is needed. {remedy}'
        )

    def _about_unnamed(self, answer: Returned) -> Iterator[Notice]:
        """`answer` is the one with the most numbers that have no names."""
        model, numbers = self._model, _unnamed(answer)
        if not numbers:
            return
        returns = f"The function {self._function} returns {len(numbers):,} numbers ({_listed(numbers)})"
        positions = [key for key in answer if isinstance(key, int)]
        if not positions_named(model) and len(numbers) > MAX_UNNAMED:
            raise InputError(
                f"{returns} with no names, so it is unsure which is the cost. If that array is a series, "
                "return its total. If they are several scores, name them in model.scores."
            )
        if not positions_named(model) and len(numbers) > 1:
            yield unused(
                f'{returns} with no names. The first is taken for "{self._first_name}", and the others limit '
                f"nothing. {_NAME_THEM}."
            )
        elif model.scores and len(numbers) > len(model.scores):
            yield unused(f"{returns}, but model.scores names only {len(model.scores)}. Name them all.")
        elif model.scores and any(
            isinstance(answer[position], float) for position in positions[len(model.scores) :]
        ):
            yield unused(
                f"{returns} among {len(positions)} items, but model.scores names only the first {len(model.scores)} "
                "items, whether they are numbers or not. Name them all."
            )
        elif len(positions) < len(model.scores):
            yield unused(
                f"model.scores has {len(model.scores)} names, but the function {self._function} returns only "
                f"{len(positions)} of them. See that the names are in the order of its numbers."
            )
        for position in positions[max(positions_named(model), 1) :]:
            value = answer[position]
            if isinstance(value, NumberArray) and value.size <= MAX_UNNAMED:
                yield unused(
                    f"The function {self._function} also returns {value} with no name, which limits nothing. "
                    "If they are constraints, name the array in model.scores, and give it a limit in model.limits."
                )

    def _about_the_only_score(self, answer: Returned) -> Iterator[Notice]:
        """It is the objective for want of another. But what comes first is more likely to be meant."""
        if self._model.objective or len(self.names) > 1 or self._sounds_like_the_objective(self.names[0]):
            return
        key, value = next(iter(answer.items()))
        if self._name(key) not in self.names:
            yield unused(
                f'The function {self._function} gives {value} as "{self._name(key)}", so its only number, '
                f'"{self.names[0]}", is taken for the objective. If that is meant, name it in model.objective.'
            )

    def _about_passed_over(self, name: str, value: object) -> Iterator[Notice]:
        """Of what is returned and is no score. `unused_constraints` looks at the scores."""
        if name == self._first_name and 0 in self._keys_seen and name in self.names:
            yield unused(
                f'The first number of the function {self._function} is taken for "{name}", but it also gives that '
                f"name to {value}. {_NAME_THEM}."
            )
        elif isinstance(value, NumberArray) and may_be_a_limit(name):
            yield unused(
                f'The function {self._function} gives {value} as "{name}", which limits nothing. If they are '
                "constraints, give that name a limit in model.limits, which then holds for each of them."
            )
        elif isinstance(value, NoNumber):
            if may_be_a_limit(name):
                yield self._cannot_limit(name, str(value))
            for inner_name in filter(may_be_a_limit, value.inner_names):
                yield self._cannot_limit(inner_name, "a part of an inner dict")

    def _cannot_limit(self, name: str, how: str) -> Notice:
        return unused(
            f'The function {self._function} gives "{name}" as {how}, so it limits nothing. To have it honoured, '
            "make it a score of its own for every design, and give it a limit in model.limits."
        )

    # Reading any answer.

    def row(self, answer: Returned) -> list[float]:
        """Its scores, with NaN for any that it lacks. One that the first answers did not give is passed over."""
        self._check(answer)
        self._note_a_verdict_in_words(answer)
        row = [math.nan] * len(self.names)
        for place, column in self._columns.items():
            key, end = _key_and_end(place)
            value = answer.get(key)
            if isinstance(value, float):
                row[column] = value
            elif isinstance(value, NumberArray) and end:
                row[column] = getattr(value, end)
            elif isinstance(value, NumberArray) and self.names[column] in self._needed:
                raise self._no_number(self.names[column], value, "Give it the same length for every design.")
        return row

    def _check(self, answer: Returned) -> None:
        """That it has the form of the first answers."""
        if len(answer) > self._max_unnamed and len(numbers := _unnamed(answer)) > self._max_unnamed:
            raise InputError(
                f"The function {self._function} returns {len(numbers):,} numbers with no names ({_listed(numbers)}) "
                f"for some designs, and fewer for others, so it is unsure which is which. {_NAME_THEM}."
            )
        if self._are_all_unnamed:
            self._check_its_names(answer)
        for key in answer.keys() - self._keys_seen:
            self._keys_seen.add(key)
            if isinstance(key, str) and may_be_a_limit(key):
                self.notices.append(self._cannot_limit(key, "a score of some designs only"))

    def _check_its_names(self, answer: Returned) -> None:
        """The first answers may all have been a bare penalty. Named scores must not then pass for a failure."""
        names = [key for key in numbers_in(answer) if isinstance(key, str)]
        is_stated = self._model.objective or self._model.scores
        if names and not (is_stated or self._first_name in names or 0 in answer):
            raise InputError(
                f"The function {self._function} returns a bare number for some designs, and {', '.join(names)} for "
                "others, so it is unsure which of those the number stands for. Name it in model.objective."
            )

    def _note_a_verdict_in_words(self, answer: Returned) -> None:
        """Under a name that sounds like a verdict, it has been told of already."""
        for key, value in answer.items():
            if (
                isinstance(value, NoNumber)
                and says_infeasible(value.shown)
                and not self._has_told_of_a_verdict
            ):
                name = self._name(key)
                if name not in self._needed and not may_be_a_limit(name):
                    self.notices.append(self._cannot_limit(name, value.shown))
                    self._has_told_of_a_verdict = True
