"""The passes that give other forms of a specialised program. A box is bounded by the tightest form.

Such a pass gives any number of programs, each with the same inputs and, on the region, the same results but for
rounding. It need not tidy them, or work out the facts of its new instructions.
"""

from collections.abc import Callable, Iterable, Iterator

from gridgap.models.ir.program import Program
from gridgap.models.rewriting.editing import tidied
from gridgap.models.rewriting.facts import with_facts
from gridgap.models.rewriting.lattice_ranges import within_lattice_ranges
from gridgap.models.rewriting.region import Purpose

FORMS: list[Callable[[Program, Purpose], Iterable[Program]]] = [within_lattice_ranges]


def other_forms(program: Program, purpose: Purpose) -> Iterator[Program]:
    for rewrite in FORMS:
        for form in rewrite(program, purpose):
            yield with_facts(tidied(form), purpose.region)
