"""Reads a call of `run` in the package geneticalgorithm. Its function gets floats, even for whole variables."""

import numpy as np

from gridgap.models.scripts import wrappers
from gridgap.models.scripts.optimisers.constraints import Constraints
from gridgap.models.scripts.script import Variables
from gridgap.models.scripts.search import Call, Search, spans


def run(call: Call, _: Variables) -> Search:
    model = call.named()["self"]
    lows, highs = np.transpose(model.var_bound)
    ranges = spans(lows, highs, np.ravel(model.var_type) == "int")
    objective = wrappers.called_with(model.f, wrappers.as_array)
    return Search(Constraints().after(objective), model.f, ranges=ranges)
