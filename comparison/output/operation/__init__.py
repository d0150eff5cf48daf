"""How a design runs through its series, in the same terms for a system and for a function.

`description.py` has those terms, and the dispatch figures and the energy table read nothing else.
"""

from gridgap.comparison.output.operation.description import Operations
from gridgap.comparison.output.operation.of_function import FunctionOperations
from gridgap.comparison.output.operation.of_system import SystemOperations
from gridgap.comparison.results.case import CaseResult
from gridgap.models.system.system import System


def operations_of(case: CaseResult) -> Operations:
    if isinstance(case.problem, System):
        return SystemOperations(case, case.problem)
    return FunctionOperations(case)
