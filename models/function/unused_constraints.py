"""A user's code may return its constraints, or its own verdict on a design. Only the case's limits decide what is
feasible, so such a score is pointed out if no limit holds it. Its name is all that tells what it is.
"""

import re
from collections.abc import Iterator, Mapping

from gridgap.models.notices import Kind, Notice
from gridgap.models.parameters import Flags, Floats

#: The textbooks' g(x) and h1(x), pymoo's G and H, and MATLAB's ceq. A plain h or c is as often a height or a cost.
_CONSTRAINT = re.compile(r"g_?\d*|h_?\d+|G\d*|H|ceq|cons|ineq|(?i:.*constraint.*|constr)")
#: Verdicts that are above 0 only for a design that will do, and verdicts that are so for one that will not.
_APPROVAL = re.compile(r"(?i)(is_?)?(feas|valid|ok|success|converged)|.*feasib.*")
_OBJECTION = re.compile(r"(?i)(is_?)?invalid|cv|.*(violat|(in|un|non|not)[ _-]?feasib).*")
#: A verdict in words, such as a solver's status.
_SAYS_INFEASIBLE = re.compile(r"(?i)(in|un|non|not)[ _-]?feasible")


def may_be_a_limit(name: str) -> bool:
    return any(pattern.fullmatch(name) for pattern in (_CONSTRAINT, _APPROVAL, _OBJECTION))


def says_infeasible(text: str) -> bool:
    return bool(_SAYS_INFEASIBLE.search(text))


def unused(text: str) -> Notice:
    return Notice(text, Kind.UNUSED_ANSWER)


def unused_constraints(
    subject: str, limits_key: str, unlimited: Mapping[str, Floats], feasible: Flags
) -> Iterator[Notice]:
    """`unlimited` has some designs' scores that no limit holds, and `feasible` says which designs meet the limits.

    A verdict that agrees with the limits needs no word. A constraint always does, since its sign is not known.
    """
    for name, values in unlimited.items():
        if _OBJECTION.fullmatch(name):
            is_ignored, limit = bool((feasible & (values > 0)).any()), "max = 0"
        elif _APPROVAL.fullmatch(name):
            is_ignored, limit = (
                bool((feasible & ~(values > 0)).any()),
                "min = 1",
            )  # None is NaN, and no approval
        else:
            is_ignored, limit = may_be_a_limit(name), "max = 0"
        if is_ignored:
            yield unused(
                f'{subject} gives "{name}", which limits nothing, so a design that it rules out may be reported as '
                f"the optimum. To have it honoured, give it a limit in {limits_key}, such as {name} = {{ {limit} }}."
            )
