"""The whole program handed to HiGHS as matrices. Through Pyomo, a year's model takes longer to build than a short
time limit allows.
"""

import math

import highspy
import numpy as np
from scipy import sparse

from gridgap.models.milp.benders.dispatch_lp import Status, new_highs
from gridgap.models.milp.program import Answer, Program
from gridgap.models.search.stopwatch import Stopwatch


def solve_in_highs(program: Program, gap: float, watch: Stopwatch) -> Answer:
    highs = new_highs(mip_rel_gap=gap, mip_abs_gap=0.0, mip_feasibility_tolerance=1e-9)
    parts, sides = zip(*map(program.matrix, program.constraints), strict=True)
    matrix, least = sparse.vstack(parts, format="csr"), np.concatenate(sides)
    equal = np.repeat([own.equal for own in program.constraints], list(map(len, sides)))
    columns, whole = np.arange(program.width, dtype=np.int32), program.of_columns("whole")
    highs.addVars(program.width, program.of_columns("low"), program.of_columns("high"))
    highs.changeColsCost(program.width, columns, program.objective.weights(program.width))
    highs.changeObjectiveOffset(float(program.objective.constant))
    highs.changeColsIntegrality(program.width, columns, whole.astype(np.uint8))
    most = np.where(equal, least, np.inf)
    highs.addRows(len(least), least, most, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    for event in (highs.cbSimplexInterrupt, highs.cbMipInterrupt):  # in which Python hears Ctrl-C
        event.subscribe(lambda call: call.interrupt(watch.interrupted))
    watch.check()
    highs.setOptionValue("time_limit", watch.remaining)
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):
        return Answer(None, math.inf, math.inf, True)
    found, finished = (
        info.primal_solution_status == highspy.kSolutionStatusFeasible,
        status == Status.kOptimal,
    )
    bound = info.mip_dual_bound if whole.any() else info.objective_function_value if finished else -math.inf
    values = np.array(highs.getSolution().col_value) if found else None
    return Answer(values, info.objective_function_value, bound, finished)
