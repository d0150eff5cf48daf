"""mealpy and pymoo may pass fractions for a variable that a script declares whole. Its function should round them."""

import numpy as np

from gridgap.models.function.answers import answer_of
from gridgap.models.function.fellow_answers import are_alike
from gridgap.models.parameters import Floats
from gridgap.models.scripts.search import Search

#: Rounded up, down or to the nearest, these two become one number.
_FRACTIONS = (0.2, 0.4)


def unrounded_variables(search: Search, design: Floats) -> list[int]:
    """The places of the whole variables whose fraction changes a score, near this design."""
    whole = [place for place, span in enumerate(search.ranges) if span.whole and span.low < span.high]

    def takes_fractions(places: list[int]) -> bool:
        answers = []
        for fraction in _FRACTIONS:
            nearby = np.array(design, dtype=float)
            for place in places:
                nearby[place] = min(np.floor(nearby[place]), search.ranges[place].high - 1) + fraction
            answers.append(answer_of(search.function, nearby))
        return not are_alike(*answers)

    if not (whole and takes_fractions(whole)):  # two calls do for a function that rounds them all
        return []
    return [place for place in whole if takes_fractions([place])]
