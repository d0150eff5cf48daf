"""A function that exits has raised: the design is infeasible, and only a handler of `SystemExit` catches it."""

import contextlib
import sys

import numpy as np
import pytest
from support.tracing import cost_function_in, grid, scored_by, trace_of

DESIGNS = grid((6, 5))


def by_calls(function):
    scores = np.full(len(DESIGNS), np.nan)
    for row, design in enumerate(DESIGNS):
        with contextlib.suppress(SystemExit):
            scores[row] = function(design)
    return scores


@pytest.mark.parametrize(
    "leave",
    ["sys.exit(f'{x[0]} is too large')", "exit()", "quit(1)", "raise SystemExit", "raise SystemExit('no')"],
)
def test_a_design_that_exits_is_infeasible(leave, tmp_path):
    text = f"import sys\ndef cost(x):\n    if x[0] > 4:\n        {leave}\n    return x[0] + x[1]\n"
    scores, is_left = scored_by(trace_of(cost_function_in(text, tmp_path)), DESIGNS)
    assert not is_left.any()
    np.testing.assert_array_equal(scores, np.where(DESIGNS[:, 0] > 4, np.nan, DESIGNS.sum(axis=1)))


def passes_a_handler_of_errors(x):
    if x[0] > 4:
        try:
            sys.exit()
        except Exception:
            return 0.0
    return x[0] + 1


def meets_its_own_handler(x):
    if x[0] > 4:
        try:
            sys.exit()
        except SystemExit:
            return 0.0
    return x[0] + 1


def meets_a_bare_handler(x):
    try:
        sys.exit()
    except:  # noqa: E722
        return x[0]


def may_meet_a_handler(x):
    try:
        if x[0] > 4:
            sys.exit()
    except SystemExit:
        return 0.0
    return x[0] + 1


@pytest.mark.parametrize(
    "function", [passes_a_handler_of_errors, meets_its_own_handler, meets_a_bare_handler, may_meet_a_handler]
)
def test_handlers_catch_it_as_in_python(function):
    scores, is_left = scored_by(trace_of(function), DESIGNS)
    assert is_left.sum() == (12 if function is may_meet_a_handler else 0)
    np.testing.assert_array_equal(scores[~is_left], by_calls(function)[~is_left])


def test_a_context_manager_that_may_tell_it_from_an_error_is_refused():
    def cost(x):
        if x[0] > 4:
            with contextlib.suppress(Exception):
                sys.exit()
        return x[0]

    assert isinstance(trace_of(cost), str)
