"""What the generator must make and burn under any rule, where there is at most one store.

docs/exact-methods.md says why these bounds hold.
"""

from collections.abc import Mapping

from gridgap.models.compiler.arithmetic import Quantity, least, most, pick
from gridgap.models.compiler.graph import Graph, Node
from gridgap.models.system.case import Case
from gridgap.models.system.simulator.bus import Bus
from gridgap.models.system.simulator.store import Store

#: The terms that are summed for the bounds alone.
BOUND_TERMS = ("lacking", "overspent")
#: The premium that a useful kWh is credited with is at most this many times the idle fuel of a rated kWh.
MOST_PREMIUM = 16.0


def _round_trip(case: Case) -> float:
    return case.storages[0].inlet.efficiency * case.storages[0].outlet.efficiency


def _worth(case: Case, premium: Quantity) -> Quantity:
    """Litres for each useful kWh. Any value gives a valid bound, and from this least one on it is monotone."""
    assert case.generator is not None
    return (premium * case.generator.idle_fuel_l_per_rated_kwh + case.generator.fuel_l_per_kwh) * (
        1 / _round_trip(case)
    )


def energy_terms(
    graph: Graph, case: Case, sizes: Mapping[str, Node], bus: Bus, output_kw: Node
) -> dict[str, Node]:
    """From the bus as the sources leave it. The premium is an input, in the column after the sizes.

    `lacking` is what the store leaves uncovered if it simply balances the bus. `overspent` is the generator's
    fuel less the worth of its useful output, in which an overshoot counts as what the store would give back.
    """
    if case.two_sided or len(case.storages) > 1 or not (machine := case.generator):
        return {}
    deficit_kw, terms = most(-bus.net, 0.0), {}
    for storage in case.storages:
        ideal = Store(graph, case, storage, sizes, full=case.operation.start == "cyclic")
        ideal.balance(bus)
        ideal.close()
        if idle := machine.idle_fuel_l_per_rated_kwh:
            premium, kept = graph.input(len(sizes), 0.0, MOST_PREMIUM), _round_trip(case)
            on_overshoot, on_rest = premium * idle, _worth(case, premium) * (1 - kept)
            credit = output_kw * on_overshoot + least(output_kw, deficit_kw) * on_rest
            terms["overspent"] = pick(output_kw, sizes["generator"] * (machine.rated_kw * idle) - credit, 0.0)
    return terms | {"lacking": most(-bus.net, 0.0)}


def tighten(
    case: Case, units: Node, premium: Node, totals: dict[str, Quantity], most_unserved: float
) -> None:
    """Raise the generator's totals to what is lacking, less imports and what may go unserved."""
    assert case.generator is not None
    if "lacking" in totals:
        shed = least(totals["unserved"], most_unserved) * (1 / case.inverter_efficiency)
        needed = totals["lacking"] - totals.get("imported", 0.0) - shed
        totals["generated"] = most(totals["generated"], needed)
        if "overspent" in totals:
            totals["least_fuel"] = totals["overspent"] + most(needed, 0.0) * _worth(case, premium)
    totals["unit_steps"] = most(
        totals["running"] * units, totals["generated"] * (1 / case.generator.rated_kw)
    )
