"""What a run of a script's own search records beyond any other run."""

from dataclasses import dataclass

#: The method's name.
ORIGINAL = "original"


@dataclass(frozen=True)
class OwnSearch:
    optimiser: str  # as "SciPy's differential_evolution"; empty for a search by hand
    place: str  # of its first call
    seeded_from: str  # the line from which the run's seed took effect; empty if that is the first call
    is_same_for_each_seed: bool
    why_called: str  # why the script's function was not swapped, if it was not
    outside: int  # evaluations outside the case's ranges
    between: int  # evaluations between its steps, which the function does not round
    own_objective: float | None  # of the best feasible design that it scored, if that is one of those
    returned_objective: (
        float | None
    )  # of the design that the optimiser returned, if that is known and feasible
    uncounted: int  # calls for another problem, among its evaluations
    other_problem: str  # the place at which it first searched another
