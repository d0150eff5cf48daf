"""Turns what an extension states by other means into constraints and whole numbers, which every solver reads.

A solver's interface passes over what it does not know without a word. So what cannot be rewritten is refused.
"""

import math
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.common.modeling import unique_component_name
from pyomo.gdp import Disjunct, Disjunction
from pyomo.network import Port

from gridgap.models.errors import InputError
from gridgap.models.milp.extension.changes import ModelSnapshot, active, every_variable, not_finite

#: The kinds of component that gridgap reads, and those that say nothing of which solutions are allowed.
_READ = (pyo.Var, pyo.Constraint, pyo.SOSConstraint, pyo.Objective, pyo.Block)
_INERT = (
    pyo.Expression,
    pyo.Param,
    pyo.Set,
    pyo.RangeSet,
    pyo.SetOf,
    pyo.Suffix,
    pyo.BooleanVar,
    pyo.BuildAction,
    pyo.BuildCheck,
    Port,
)


def _rewrite_logic(model: Any) -> None:
    """By Pyomo's own transformations. Each big M comes from the variables' bounds."""
    for kind, transformation in (
        (pyo.LogicalConstraint, "contrib.logical_to_disjunctive"),
        (Disjunction, "gdp.bigm"),
    ):
        if components := active(model, kind):
            try:
                with LoggingIntercept(module="pyomo"):
                    pyo.TransformationFactory(transformation).apply_to(model)
            except Exception as error:  # Pyomo's transformations raise errors of many kinds
                reason = " ".join(str(error).split())[:400]
                raise InputError(
                    f"milp.extend: {components[0].name} cannot be written as constraints. {reason}"
                ) from None


def _refuse_the_unread(model: Any) -> None:
    """Any kind of component that is not listed above is refused, if it is in force."""
    for kind in model.collect_ctypes(active=True) - {*_READ, *_INERT}:
        for component in model.component_objects(kind, active=True, descend_into=True):
            entries = component.values() if component.is_indexed() else [component]
            if any(getattr(entry, "active", True) for entry in entries):
                remedy = "Put it in a Disjunction" if kind is Disjunct else "Apply its transformation"
                raise InputError(
                    f"milp.extend: {component.name} is a {kind.__name__}, which a solver would pass over. "
                    f"{remedy} in the function, or state it as constraints."
                )
    for suffix in model.component_objects(pyo.Suffix, active=True, descend_into=True):
        if suffix.local_name == "sosno" and len(suffix):
            raise InputError("milp.extend: only some solvers read the suffix sosno. Use an SOSConstraint.")


def members_of(ordered_set: Any) -> list[Any]:
    """The variables of a special ordered set, in its order."""
    if any(math.isnan(weight) for _, weight in ordered_set.get_items()):
        raise not_finite(ordered_set.name, "has a weight")
    return [variable for variable, _ in sorted(ordered_set.get_items(), key=lambda item: item[1])]


class Rewriting:
    """Rewrites the model in place, and keeps what is needed to explain and read the result."""

    def __init__(self, model: Any, snapshot: ModelSnapshot) -> None:
        self._model = model
        self._block: Any = None
        #: By `id`, the name of what each new whole number is for.
        self.stands_for: dict[int, str] = {}
        #: The variables that are held to equal steps or to a list of numbers.
        self.on_a_lattice: list[Any] = []
        _rewrite_logic(model)
        _refuse_the_unread(model)
        for variable in every_variable(model):
            as_built = snapshot.domain_as_built(variable)
            if variable.domain is not as_built and variable.domain is not pyo.Reals and not variable.fixed:
                self._rewrite_domain(variable, as_built)
        for ordered_set in active(model, pyo.SOSConstraint):
            self._rewrite_ordered_set(ordered_set)

    @property
    def block(self) -> Any:
        """Where the new variables and rows go. It is made when it is first needed."""
        if self._block is None:
            self._block = block = pyo.Block()
            self._model.add_component(unique_component_name(self._model, "rewritten"), block)
            block.whole = pyo.VarList(domain=pyo.Integers)
            block.rows = pyo.ConstraintList()
        return self._block

    def _new_integer(self, purpose: str, bounds: tuple[float | None, float | None]) -> Any:
        variable = self.block.whole.add()
        variable.bounds = bounds
        self.stands_for[id(variable)] = purpose
        return variable

    def _one_of(self, purpose: str, count: int) -> list[Any]:
        """Binaries, of which just one is 1."""
        chosen = [self._new_integer(purpose, (0, 1)) for _ in range(count)]
        self.block.rows.add(sum(chosen) == 1)
        return chosen

    def _rewrite_domain(self, variable: Any, as_built: Any) -> None:
        """A solver knows intervals and the integers. `as_built` is the domain that gridgap gave it, if any."""
        domain, name = variable.domain, variable.name
        first, _, step = domain.get_interval()
        is_interval = step == 0
        is_integers = step == 1 and (first or 0) % 1 == 0
        # A column that is continuous in gridgap's program stays so, and needs a whole number beside it.
        if is_interval or (is_integers and as_built is not pyo.Reals):
            return
        if step and (first is not None or is_integers):
            value = (first or 0) + step * self._new_integer(name, (None, None))
        elif domain.isdiscrete() and domain.isfinite() and len(domain):
            members = list(domain)
            if not all(map(math.isfinite, members)):
                raise not_finite(f"the domain of {name}", "has a member")
            binaries = self._one_of(name, len(members))
            value = sum(member * chosen for member, chosen in zip(members, binaries, strict=True))
        else:
            raise InputError(
                f"milp.extend: the domain of {name} is neither an interval, nor equal steps, nor a list of numbers."
            )
        bounds = variable.bounds  # which take in the domain's own
        variable.domain = as_built or pyo.Reals
        variable.bounds = bounds
        self.block.rows.add(variable == value)
        self.on_a_lattice.append(variable)

    def _rewrite_ordered_set(self, ordered_set: Any) -> None:
        """One binary for each window of neighbours that may be other than 0. That needs bounds on them all."""
        members = members_of(ordered_set)
        width = ordered_set.level
        if len(members) > width:
            if any(None in member.bounds for member in members):
                return
            windows = self._one_of(ordered_set.name, len(members) - width + 1)
            for place, member in enumerate(members):
                allowed = sum(windows[max(place - width + 1, 0) : place + 1])
                self.block.rows.add(member <= max(member.ub, 0) * allowed)
                self.block.rows.add(member >= min(member.lb, 0) * allowed)
        ordered_set.deactivate()
