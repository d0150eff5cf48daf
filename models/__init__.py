"""The problem: components, economics, the simulator, the MILP and the exact solvers.

docs/architecture.md describes the subpackages. They share the files that stand here:

A problem     `problem`, with its `design_space`, its `scores` and the `parameters` that declare its keys.
A solve       `progress` decides what may be called optimal, from the `checks`, and gives a `solution`. `diagnosis`
              explains a case with no feasible design.
Words         `errors`, `notices` and `tracebacks` for messages, and `labels`, `titles` and `math_labels` for print.
The machine   `stopwatch`, `threads`, `processes` and `memory_cap`.
"""
