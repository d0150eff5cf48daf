"""Reads a call of pyswarm's `pso`. Its constraints hold where they are 0 or more, and get the objective's arguments."""

from typing import Any

from gridgap.models.scripts import wrappers
from gridgap.models.scripts.optimisers.constraints import Constraints
from gridgap.models.scripts.script import Variables
from gridgap.models.scripts.search import Call, OfADesign, Search, spans


def pso(call: Call, _: Variables) -> Search:
    """`f_ieqcons` takes the place of `ieqcons`. Version 1 has `bounds` and `intvar`, and tests constraints first."""
    given = call.named()

    def of_a_design(function: Any) -> OfADesign:
        return wrappers.called_with(function, wrappers.as_array, tuple(given["args"]), given["kwargs"])

    constraints = Constraints()
    for function in [given["f_ieqcons"]] if given["f_ieqcons"] else given["ieqcons"] or ():
        constraints.add(function, of_a_design(function), low=0.0)
    objective = of_a_design(given["func"])
    scores = constraints.before(objective) if "bounds" in given else constraints.after(objective)

    lows, highs = (
        (given["lb"], given["ub"]) if given.get("bounds") is None else zip(*given["bounds"], strict=True)
    )
    whole_positions = [] if given.get("intvar") is None else list(given["intvar"])
    ranges = spans(lows, highs, [position in whole_positions for position in range(len(lows))])
    return Search(scores, given["func"], ranges=ranges, constraints=constraints.limits)
