"""What every kind of source tells the solvers."""

from dataclasses import dataclass

import numpy as np

from gridgap.models.parameters import UNUSUAL_AGEING, Floats, Loss, Side, Sized, key, side_key
from gridgap.models.system.site import Clock, Site


@dataclass(frozen=True)
class Supply:
    """Output of n units at each step: min(n × unit_kw, ceiling_kw) while n ≤ max_units, else 0.

    A source whose units are independent has no ceiling and no max_units, and is linear in n.
    """

    unit_kw: Floats
    ceiling_kw: Floats | None = None
    max_units: Floats | None = None

    def output_kw(self, count: float | Floats) -> Floats:
        if self.ceiling_kw is None or self.max_units is None:
            return count * self.unit_kw
        return np.where(count <= self.max_units, np.minimum(count * self.unit_kw, self.ceiling_kw), 0.0)


class Source(Sized):
    """A renewable source. A new kind subclasses this and adds one line to `KINDS`."""

    kind: str
    side: Side = side_key()
    degradation_per_year: Loss = key(
        "Share of its output that it loses each year, until it is replaced", 0.0, UNUSUAL_AGEING
    )

    @property
    def ageing(self) -> float:
        return self.degradation_per_year

    @property
    def driver(self) -> str | None:
        """The key of a series in which the output is not linear. The model then runs on that series' own steps."""
        return None

    def supply(self, site: Site, clock: Clock) -> Supply:
        raise NotImplementedError
