"""The operation of a function's designs, from its own series and the roles that the case gives them.

What the series leave of the balance gets a flow of its own in each direction. It is called unexplained, since only
the function's author knows whether it is a store's flow, dumped power or a slip.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gridgap.comparison.output.operation.description import (
    DesignOperation,
    Energies,
    Flow,
    Operations,
    TitledSeries,
    Wording,
)
from gridgap.comparison.output.text.prose import sentences
from gridgap.comparison.results.case import CaseResult
from gridgap.comparison.results.designs import ReportedDesign
from gridgap.models.parameters import Floats
from gridgap.models.solve.function.design_series import DesignSeries
from gridgap.models.solve.function.named_series import NamedSeries
from gridgap.models.solve.function.series_balance import SeriesBalance
from gridgap.models.system.site import Clock

#: A flow's values of the other sign are rounding up to this share of its largest.
ROUNDING = 1e-9


def titled_series(series: NamedSeries) -> TitledSeries:
    """An infinity cannot be drawn, and becomes a gap in the line as NaN does."""
    return TitledSeries(
        series.label, series.unit, np.where(np.isfinite(series.values), series.values, np.nan)
    )


def worth_showing(design: DesignSeries) -> list[NamedSeries]:
    """Without an input that only counts the steps, such as np.arange(8760), unless the case has described it."""

    def counts_steps(series: NamedSeries) -> bool:
        is_described = series.role is not None or series.label != series.name
        if is_described or not series.is_input or not np.isfinite(series.values).all():
            return False
        rises = np.diff(series.values)
        return len(rises) > 1 and rises[0] > 0 and np.allclose(rises, rises[0])

    return [series for series in design.series if not counts_steps(series)]


def _layout(design: DesignSeries) -> tuple[int, list[str]]:
    """What two designs must share to stand side by side."""
    return design.steps, [series.name for series in design.series if series.role]


def _inflows(design: DesignSeries) -> list[Floats]:
    """Each supply and then each demand, above zero where it feeds the bus. A step with an unknown flow has none."""
    if design.balance is None:
        return []
    is_known = np.isfinite(design.balance.residual)
    signed = [flow.values for flow in design.supplies] + [-flow.values for flow in design.demands]
    return [np.where(is_known, power, 0.0) for power in signed]


def _emptiness(level: Floats) -> Floats:
    """From 0 where a level is at its highest to 1 at its lowest. One that never moves is always at its lowest."""
    known = level[np.isfinite(level)]
    if not len(known) or known.min() == known.max():
        return np.ones(len(level))
    return np.nan_to_num((known.max() - level) / np.ptp(known))


class FunctionOperations(Operations):
    def __init__(self, result: CaseResult) -> None:
        super().__init__(result)
        with_series = [design.series for design in result.designs if design.series and design.series.steps]
        #: The exact search's, unless a method's design has more of the series that have a role.
        self.fullest = max(with_series, key=lambda design: len(_layout(design)[1]), default=DesignSeries())
        self.clock = Clock(self.fullest.steps, self.fullest.step_hours)
        self.has_flows = self.fullest.balance is not None

    @cached_property
    def _known(self) -> dict[str, DesignSeries]:
        """A call that returns early, as on a penalty, may lack some of the series."""
        return {
            key: design
            for key, design in self.result.series.items()
            if design.steps and _layout(design) == _layout(self.fullest)
        }

    def knows(self, key: str) -> bool:
        return key in self._known

    def has_levels(self, keys: Sequence[str]) -> bool:
        return bool(self.fullest.levels)

    @cached_property
    def _sides(self) -> list[tuple[bool, bool]]:
        """For each of the flows, whether it ever feeds the bus in some design, and whether it ever draws from it."""
        sides = []
        for by_design in zip(*map(_inflows, self._known.values()), strict=True):
            rounding = ROUNDING * np.abs(by_design).max()
            sides.append((bool(np.max(by_design) > rounding), bool(np.min(by_design) < -rounding)))
        return sides

    def _one_way_flows(self, design: DesignSeries) -> tuple[dict[str, Flow], dict[str, Flow]]:
        """By name, what feeds the bus and what draws from it, the load first. A two-way flow is among both."""
        given = {}
        taken = {}
        named = [*design.supplies, *design.demands]
        for series, power, (feeds, draws) in zip(named, _inflows(design), self._sides, strict=True):
            is_supply = series.role == "supply"
            runs_backwards = draws if is_supply else feeds
            if feeds or (is_supply and not draws):
                title = f"{series.label}, as a supply" if runs_backwards else series.label
                given[series.name] = Flow(title, np.maximum(power, 0))
            if draws or not (is_supply or feeds):
                title = f"{series.label}, as a demand" if runs_backwards else series.label
                taken[series.name] = Flow(title, np.minimum(power, 0))
        load = design.demands[0].name
        return given, dict(sorted(taken.items(), key=lambda flow: flow[0] != load))

    @cached_property
    def _balances(self) -> list[SeriesBalance]:
        return [design.balance for design in self._known.values() if design.balance]

    def _unexplained(self, balance: SeriesBalance) -> tuple[list[Flow], list[Flow]]:
        """The supply and the use that would close the balance, each if some design needs it."""
        lacking = -np.nan_to_num(balance.residual)
        supply = Flow("Unexplained supply", np.maximum(lacking, 0), "unexplained supply")
        use = Flow("Unexplained use", np.minimum(lacking, 0), "unexplained use")
        return (
            [supply] if any(other.shortfall.steps for other in self._balances) else [],
            [use] if any(other.surplus.steps for other in self._balances) else [],
        )

    def of(self, design: ReportedDesign, period: str | None) -> DesignOperation:
        series = self._known[design.key]
        levels = list(map(titled_series, series.levels))
        if series.balance is None:
            return DesignOperation(design.title, levels)
        load = series.demands[0]
        load_power = np.where(np.isfinite(series.balance.residual), load.values, np.nan)
        given, taken = self._one_way_flows(series)
        unexplained_supply, unexplained_use = self._unexplained(series.balance)
        stacked = [flow for side in (given, taken) for name, flow in side.items() if name != load.name]
        emptiness = np.mean([_emptiness(level.values) for level in levels], axis=0) if levels else 1.0

        def energies(*flows: Flow) -> Energies:
            return [(flow.title, series.energy(np.abs(flow.power))) for flow in flows]

        return DesignOperation(
            title=design.title,
            levels=levels,
            load=TitledSeries(load.label, load.unit, load_power),
            flows=stacked + unexplained_supply + unexplained_use,
            strain=np.nan_to_num(load_power) * emptiness,
            supplied=energies(*given.values(), *unexplained_supply),
            used=energies(*taken.values(), *unexplained_use),
        )

    def wording(self, panels: int = 1) -> Wording:
        series = self.fullest
        unexplained = (
            "What the function's series leave over in a step is called unexplained: a supply where the demands are "
            "larger, and a use where the supplies are."
        )
        caveats = sentences(
            unexplained
            if any(balance.surplus.steps or balance.shortfall.steps for balance in self._balances)
            else "",
            "A step in which a flow is not a finite number is left out."
            if any(balance.unknown_steps for balance in self._balances)
            else "",
        )
        while_low = " while the stores are low" if series.levels else ""
        clock = "A step is taken for 1 h." if series.stated_step_hours is None else ""
        span = f"The energies are sums over the {series.steps:,} steps of the function's series."
        return Wording(
            power="Power",
            stack=sentences(
                "Supplies are stacked above zero, and any use other than the load below.", caveats
            ),
            hardest=f"in which the load is highest{while_low}",
            levels="The level of each store, as the function keeps it.",
            how_run="",
            clock=clock,
            energy_unit=series.energy_unit,
            is_yearly=series.is_a_year,
            balance_note=caveats,
            scaling_note=sentences(span, clock),
        )
