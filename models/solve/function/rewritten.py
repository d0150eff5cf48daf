"""The programs that a trace is rewritten to for one region, with the usual sizes that they have there."""

from collections.abc import Callable, Iterator

from gridgap.models.bounds.paths.of_a_trace import BoundsTooLarge
from gridgap.models.bounds.paths.usual_sizes import resized
from gridgap.models.ir.program import Program
from gridgap.models.memory_cap import DERIVING_BYTES, within_share
from gridgap.models.rewriting.editing import with_results
from gridgap.models.rewriting.forms import other_forms
from gridgap.models.rewriting.region import Purpose
from gridgap.models.rewriting.specialising import specialised


def rewritten(
    trace: Program,
    results: list[int],
    purpose: Purpose,
    passes: Callable[[Program], bool] = lambda _: True,
    sets: int = 1,
) -> Iterator[Program]:
    """Those that pass a check, if the first does. The purpose's points are so many `sets`: see `resized`."""
    with within_share(DERIVING_BYTES, BoundsTooLarge):
        program = specialised(with_results(trace, results), purpose.region)
        if not passes(program):
            return
        program = resized(program, purpose.points, sets)
    yield program
    with within_share(DERIVING_BYTES, BoundsTooLarge):
        others = list(other_forms(program, purpose))
    for form in others:
        if passes(form):
            yield resized(form, purpose.points, sets)
