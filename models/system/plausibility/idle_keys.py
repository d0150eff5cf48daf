"""Keys that have no effect in the case that gives them."""

from collections.abc import Iterator

from gridgap.models.notices import Notice, input_warning
from gridgap.models.system.case import Case


def warnings_of_idle_keys(case: Case) -> Iterator[Notice]:
    economics = case.economics
    name = "salvage" if economics.basis == "acs" else "component_reliability"
    if getattr(economics, name) != type(economics).model_fields[name].default:
        key = f"economics.{name}"
        yield input_warning(key, f"{key} has no effect where the cost is the {economics.basis.upper()}.")
    if not case.inverter and any(getattr(table, "side", "dc") == "ac" for table in case.tables.values()):
        yield input_warning(
            None, 'side = "ac" has no effect, since the case has no [inverter] between the two sides.'
        )
    if case.limits.max_co2_kg_per_year is not None:
        key = "limits.max_co2_kg_per_year"
        for name, factor in (("generator", "co2_kg_per_l"), ("grid", "co2_kg_per_kwh")):
            emitter = getattr(case, name)
            if emitter and factor not in emitter.model_fields_set:
                yield input_warning(
                    key, f"{key} does not count the {name}, since {name}.{factor} is not given."
                )
