"""Several forms of a trace: each box gets the tightest, an idle form rests, and a wrong one is never used."""

from collections import Counter

import numpy as np
import pytest
from support.tracing import problem_of

from gridgap.models.ir.program import Instruction
from gridgap.models.rewriting.forms import FORMS
from gridgap.models.scores import REMAINDER
from gridgap.models.solve.function import region_bounds
from gridgap.models.solve.function.tightest import Tightest

BOXES = np.linspace(0, 1, 100)[:, None]


def bounded_by(forms, batches):
    """Each form gives bounds on the objective and on one limit. The later ones are the more expensive."""
    boxes_run = Counter()

    def bound(name, lows, _):
        boxes_run[name] += len(lows)
        return np.broadcast_arrays(*forms[name](lows[:, 0]), lows[:, 0])[:2]

    first, *others = forms
    tightest = Tightest(first, bound, list(forms).index, np.array([False, True]))
    for name in others:
        tightest.add(name)
    for batch in batches:
        bounds = tightest.lower_bounds(batch, batch)
    return bounds, boxes_run


def test_forms_that_help_stay_at_work_and_the_others_rest():
    forms = {
        "rising": lambda x: (x, -1.0),
        "falling": lambda x: (1 - x, -1.0),
        "equal": lambda x: (x, -1.0),
        "nearer to a limit that holds": lambda x: (0.0, -0.5),
        "past a limit": lambda x: (0.0, x - 0.8),
    }
    bounds, boxes_run = bounded_by(forms, [BOXES] * 300)
    x = BOXES[:, 0]
    assert bounds[0] == pytest.approx(np.maximum(x, 1 - x))
    assert ((bounds[1] > 0) == (x > 0.8)).all()
    assert [name for name in forms if boxes_run[name] > 1000] == ["rising", "falling", "past a limit"]


def test_a_resting_form_is_tried_again():
    forms = {"first": lambda x: (x, -1.0), "on later boxes": lambda x: (x * x, -1.0)}
    bounds, _ = bounded_by(forms, [BOXES] * 10 + [BOXES + 2] * 60)
    assert bounds[0] == pytest.approx((BOXES[:, 0] + 2) ** 2)


def test_a_rewriting_that_differs_at_a_witness_is_not_used(monkeypatch):
    """Seeded designs would hardly meet the branch."""

    def without_the_discount(program, purpose):
        for block in program.blocks:
            block.instructions[:] = [
                Instruction.number(9.0) if each == Instruction.number(-40.0) else each
                for each in block.instructions
            ]
            block.facts[:] = [facts._replace(low=-np.inf, high=np.inf) for facts in block.facts]
        tried.append(program)
        return [program]

    def cost(x):
        return x[0] + (-40.0 if abs(x[0] - 2 * x[1] - 1) < 1e-4 else 9.0)

    tried = []
    monkeypatch.setattr(region_bounds, "WORK_TO_REWRITE", 0)
    monkeypatch.setattr("gridgap.models.rewriting.forms.FORMS", [*FORMS, without_the_discount])
    problem = problem_of(cost, continuous=True)
    [bound] = problem.oracle().lower_bounds(problem.low[None, :], problem.high[None, :])[REMAINDER]
    assert tried
    assert -41 < bound <= -39
