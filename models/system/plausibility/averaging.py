"""What is lost where series are averaged over the case's steps.

A mean keeps the energy of each series. It does not keep when, within a step, one series meets another: the mean of a
product is not the product of the means, nor the mean of a shortfall the shortfall of the means. Each figure here
is worked out twice, on the series as they were given and on their means.
"""

from collections.abc import Callable, Iterator

import numpy as np

from gridgap.models.notices import Notice, input_warning
from gridgap.models.parameters import Floats
from gridgap.models.system.case import Case
from gridgap.models.system.components import Grid
from gridgap.models.system.site import HOURS_PER_YEAR

#: Up to these shares, averaging changes less than a year's weather or prices differ from the next.
MAX_CHANGE_OF_BILL = 0.01
MAX_HIDDEN_SHORTFALL = 0.02
MAX_LOSS_OF_PEAK = 0.1
MAX_LOSS_OF_SWING = 0.1

#: Gives each fine step the mean over the case's step in which it lies.
Averaging = Callable[[Floats], Floats]
#: The key of a series, and what averaging does to it.
Loss = tuple[str, str]


def warnings_of_averaging(fine: Case, step_hours: float) -> Iterator[Notice]:
    """`fine` is the case on the steps of its finest series, and `step_hours` the step on which it runs."""
    parts = round(step_hours / fine.clock.step_hours)

    def averaged(values: Floats) -> Floats:
        return values.reshape(-1, parts).mean(axis=1).repeat(parts)

    if not fine.load.power_kw.any():  # `fine` may be only the first part of a long case
        return
    losses = [*_of_peak(fine, averaged), *_of_sources(fine, averaged)]
    if fine.grid:
        losses += _of_outages(fine, fine.grid, averaged)
        losses += _of_prices(fine, fine.grid, averaged)
    for key, loss in losses:
        yield input_warning(
            key,
            f"{key}: the series were averaged over steps of {step_hours:.6g} h, {loss}. "
            f"To avoid that, set time.step_hours = {fine.clock.step_hours:.6g}.",
        )


def _shortfall_kw(load_kw: Floats, supply_kw: Floats) -> float:
    """On average."""
    return float(np.maximum(load_kw - supply_kw, 0).mean())


def _outputs_kw(fine: Case) -> Iterator[tuple[str, Floats]]:
    """Each source's output at a likely size: that which gives the load's energy, as far as its bounds allow."""
    for name, supply in fine.supplies.items():
        span = fine.spans[name]
        if unit_kw := supply.unit_kw.mean():
            yield name, supply.output_kw(np.clip(fine.load.power_kw.mean() / unit_kw, span.low, span.high))


def _of_peak(fine: Case, averaged: Averaging) -> Iterator[Loss]:
    """It matters where something on the way to the load has a rating."""
    ratings = [
        fine.generator and fine.generator.rated_kw,
        fine.inverter and fine.inverter.rated_kw,
        fine.grid and fine.grid.max_import_kw,
        *(storage.outlet.kw for storage in fine.storages),
    ]
    peak_kw = fine.load.power_kw.max()
    averaged_kw = averaged(fine.load.power_kw).max()
    if any(ratings) and averaged_kw < (1 - MAX_LOSS_OF_PEAK) * peak_kw:
        yield (
            "load.power_kw",
            f"which lowers the peak load from {peak_kw:,.5g} kW to {averaged_kw:,.5g} kW, "
            "so ratings may come out too low",
        )


def _of_sources(fine: Case, averaged: Averaging) -> Iterator[Loss]:
    """Within a step, a surplus makes up for a shortfall as if there were a free store."""
    load_kw = fine.load.power_kw
    for name, output_kw in _outputs_kw(fine):
        given_share = 1 - _shortfall_kw(load_kw, output_kw) / load_kw.mean()
        seen_share = 1 - _shortfall_kw(averaged(load_kw), averaged(output_kw)) / load_kw.mean()
        if seen_share - given_share > MAX_HIDDEN_SHORTFALL:
            yield (
                f"sources.{name}",
                f"so at a mean output of {output_kw.mean():,.4g} kW it seems to meet {seen_share:.0%} of the load "
                f"directly, where it meets {given_share:.0%}. Storage and backup may come out too small",
            )


def _of_outages(fine: Case, grid: Grid, averaged: Averaging) -> Iterator[Loss]:
    """A step that is partly out has that share of the import limit, which may well cover the whole load."""
    if np.allclose(grid.available, averaged(grid.available)):
        return
    load_kw = fine.load.power_kw
    limit_kw, _ = grid.limits_kw
    given_kwh = _shortfall_kw(load_kw, limit_kw) * HOURS_PER_YEAR
    seen_kwh = _shortfall_kw(averaged(load_kw), averaged(limit_kw)) * HOURS_PER_YEAR
    yield (
        "grid.available",
        f"so an outage within a step only lowers the grid's limits. The load that the grid cannot supply is then "
        f"{seen_kwh:,.0f} kWh a year, where the series give {given_kwh:,.0f} kWh",
    )


def _of_prices(fine: Case, grid: Grid, averaged: Averaging) -> Iterator[Loss]:
    outputs_kw = {f"the output of {name}": output_kw for name, output_kw in _outputs_kw(fine)}
    flows_by_price = {"import_price_per_kwh": {"the load": fine.load.power_kw} | outputs_kw}
    if grid.max_export_kw != 0:
        flows_by_price["export_price_per_kwh"] = outputs_kw
    for name, flows_kw in flows_by_price.items():
        if loss := _of_price(getattr(grid, name), flows_kw, bool(fine.storages), averaged):
            yield f"grid.{name}", loss


def _of_price(price: Floats, flows_kw: dict[str, Floats], has_store: bool, averaged: Averaging) -> str | None:
    """The first flow that it values wrongly, or else the swings by which a store could have gained."""
    mean_price = averaged(price)
    for name, flow_kw in flows_kw.items():
        if abs((price - mean_price) @ flow_kw) > MAX_CHANGE_OF_BILL * (np.abs(price) @ flow_kw):
            return (
                f"so {name} meets a mean price of {np.average(mean_price, weights=flow_kw):.4g} a kWh, "
                f"where the series give {np.average(price, weights=flow_kw):.4g}"
            )
    swing = np.abs(price - mean_price).mean()
    if has_store and swing > MAX_LOSS_OF_SWING * np.abs(price).mean():
        return f"which hides swings of the price within a step, of {swing:.3g} a kWh on average, that a store could use"
    return None
