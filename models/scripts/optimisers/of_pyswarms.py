"""Reads a call of `optimize` in pyswarms. Its function takes the whole swarm, with a row for each particle."""

import numpy as np

from gridgap.models.scripts import forms, wrappers
from gridgap.models.scripts.optimisers.constraints import Constraints
from gridgap.models.scripts.script import Variables
from gridgap.models.scripts.search import Call, Search, spans


def optimize(call: Call, variables: Variables) -> Search:
    """Any further keyword is the function's."""
    given = call.named()
    swarm = given["self"]
    is_binary = getattr(swarm, "binary", False)
    ends = (0, 1) if is_binary else (None, None) if swarm.bounds is None else swarm.bounds
    lows, highs = (np.broadcast_to(np.array(end), swarm.dimensions) for end in ends)
    form = wrappers.as_row(forms.array_form(is_binary, variables))
    objective = wrappers.called_with(given["objective_func"], form, (), given["kwargs"])
    ranges = spans(lows, highs, is_binary)
    return Search(Constraints().after(objective), given["objective_func"], ranges=ranges, takes_a_swarm=True)
