"""The part of the tracer that knows no language: numbers, branches, arrays and loops that depend on the design.

A language's interpreter runs the user's code on traced numbers, and calls on this core for the rest.

- `values.py` and `trace.py`: a traced number, and the list of instructions that arithmetic on it writes.
- `branching.py`: how an `if` is traced. It rests on `undo_log.py`, `path.py` and `merging.py`.
- `case_splits.py`: a count or an index that the design sets is followed once for each of its values.
- `arrays.py`, `memory.py` and `reductions.py`: arrays with traced elements.
- `rolling.py`: a long loop is traced once. `per_step.py` has the numbers that differ by step, `counters.py` those that
  the loop counts itself, and `gathering.py` what it reads from other loops.
- `rerolling.py`: the finished trace becomes a program, whose like steps are one block. `specialising.py` gives
  each path through a rolled step a block of its own.
"""
