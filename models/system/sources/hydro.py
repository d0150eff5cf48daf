"""Run-of-river hydro."""

from typing import Self

import numpy as np
from pydantic import model_validator

from gridgap.models.parameters import (
    MAX_NUMBER,
    UNUSUAL_LOSS,
    Efficiency,
    FlowSeries,
    Loss,
    Positive,
    Share,
    key,
)
from gridgap.models.system.site import Clock, Site
from gridgap.models.system.sources.base import Source, Supply

GRAVITY_M_S2 = 9.81


class Hydro(Source):
    """One plant on one river, which stands still when the river is too low for its size.

    P = η × 9.81 × head × (1 − head loss) × q, in kW. With design flow Qd = n × design_flow_m3_s and
    river flow Q, q = 0 if Q < min_flow_ratio × Qd, else min(Q, max_flow_ratio × Qd).
    After doi:10.12928/telkomnika.v10i4.858.
    """

    flow_m3_s: FlowSeries = key("Flow of the river")
    design_flow_m3_s: Positive = key("Design flow that each unit adds to the plant")
    head_m: Positive = key("Gross head")
    head_loss: Loss = key("Share of the head lost in the waterway", 0.0, UNUSUAL_LOSS)
    efficiency: Efficiency = key("Turbine and generator together", 1.0)
    min_flow_ratio: Share = key("The plant stops below this share of its design flow", 0.0)
    max_flow_ratio: Positive = key(
        "The maximum flow that it takes, as a share of its design flow", 1.0, unusual_from=10
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_flow_ratio > self.max_flow_ratio:
            raise ValueError("min_flow_ratio must not be above max_flow_ratio")
        return self

    @property
    def kw_per_m3_s(self) -> float:
        return self.efficiency * GRAVITY_M_S2 * self.head_m * (1 - self.head_loss)

    def supply(self, site: Site, clock: Clock) -> Supply:
        kw_per_m3_s = self.kw_per_m3_s
        unit_kw = np.full(clock.steps, kw_per_m3_s * self.max_flow_ratio * self.design_flow_m3_s)
        max_units = np.full(clock.steps, MAX_NUMBER)
        if self.min_flow_ratio > 0:
            # A river exactly at the threshold runs the plant, whichever way the floats round.
            max_units = self.flow_m3_s / (self.min_flow_ratio * self.design_flow_m3_s) * (1 + 1e-12)
            if self.span.whole:
                max_units = np.floor(max_units)
        return Supply(unit_kw, ceiling_kw=kw_per_m3_s * self.flow_m3_s, max_units=max_units)
