"""Where a function's scores come from."""

from typing import Any

import numpy as np

from gridgap.models.function.caller import Caller
from gridgap.models.function.settings import Model
from gridgap.models.function.target import Target
from gridgap.models.parameters import Floats
from gridgap.models.problem import Problem


class Source:
    """Problems that differ only in their limits share one."""

    def __init__(self, target: Target, model: Model, space: Problem) -> None:
        self.caller = Caller(target, model, space.values(space.sample(16)))
        self.names = self.caller.names

    def table(self, designs: Floats) -> Floats:
        return self.caller.table(np.asarray(designs, dtype=float))

    def report(self, designs: float) -> dict[str, Any]:
        return {
            "seconds_a_call": self.caller.seconds_each,
            "how": f"It is called, at {1e3 * self.caller.seconds_each:.3g} ms a design.",
            "findings": [],
        }
