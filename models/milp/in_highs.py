"""The whole program handed to HiGHS as matrices. Through Pyomo, a year's model takes longer to build than a short
time limit allows.
"""

import math

import highspy
import numpy as np

from gridgap.models.errors import InputError
from gridgap.models.milp.highs import Highs, Status
from gridgap.models.milp.program import NO_OPTIMUM, Answer, Program
from gridgap.models.milp.scaling import Scaled, scaled
from gridgap.models.search.stopwatch import Stopwatch

_WITHOUT_OPTIMUM = (Status.kInfeasible, Status.kUnboundedOrInfeasible, Status.kUnbounded)
_STOPPED = (Status.kTimeLimit, Status.kInterrupt)


def _loaded(model: Scaled, gap: float) -> Highs:
    highs = Highs(mip_rel_gap=gap, mip_abs_gap=0.0, mip_feasibility_tolerance=1e-9)
    width, matrix = len(model.cost), model.matrix
    columns = np.arange(width, dtype=np.int32)
    highs.addVars(width, model.low, model.high)
    highs.changeColsCost(width, columns, model.cost)
    highs.changeObjectiveOffset(model.constant)
    highs.changeColsIntegrality(width, columns, model.whole.astype(np.uint8))
    most = np.where(model.equal, model.least, np.inf)
    highs.addRows(len(most), model.least, most, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    return highs


def solve_in_highs(program: Program, gap: float, watch: Stopwatch) -> Answer:
    model = scaled(program)
    highs = _loaded(model, gap)
    for event in (highs.cbSimplexInterrupt, highs.cbMipInterrupt):  # in which Python hears Ctrl-C
        event.subscribe(lambda call: call.interrupt(watch.interrupted))
    for presolve in ("choose", "off"):  # the second is another road, after numerical trouble
        watch.check()
        highs.setOptionValue("presolve", presolve)
        highs.setOptionValue("time_limit", watch.remaining)
        status = highs.run()
        if status in _WITHOUT_OPTIMUM:
            return NO_OPTIMUM
        if status == Status.kOptimal or status in _STOPPED:
            break
        highs.clearSolver()
    else:
        raise InputError(
            f'HiGHS ended the whole model with "{highs.modelStatusToString(status)}". Its numbers may lie too far '
            "apart. Narrow the widest ranges, or choose another solver."
        )
    info, finished = highs.getInfo(), status == Status.kOptimal
    objective = info.objective_function_value
    bound = info.mip_dual_bound if model.whole.any() else objective if finished else -math.inf
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Answer(None, math.inf, bound / model.factor, finished)
    values = np.array(highs.getSolution().col_value)
    return Answer(values, objective / model.factor, bound / model.factor, finished)
