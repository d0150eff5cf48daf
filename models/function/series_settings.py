"""The keys of `[model]` that say how a function's series and costs are shown. None of them changes a score."""

from typing import Annotated, Literal

from pydantic import Field

from gridgap.models.parameters import CaseTable, Label, key

Role = Literal["supply", "demand", "level"]
FLOW_ROLES = ("supply", "demand")
#: These keys are no part of a problem's identity, so a finished study can be given them.
SERIES_KEYS = ("series", "steps", "step_hours", "costs")


class FunctionSeries(CaseTable):
    """One of the function's arrays, under the name that its code gives it."""

    label: Label | None = key("Its name in tables and figures", None)
    unit: Annotated[str, Field(max_length=20)] = key('As `"kW"`, or `"kWh"` for the energy of one step', "")
    role: Role | None = key(
        "Its place in the energy balance. The first demand is the load, and a negative supply is a demand",
        None,
    )
