"""The intermediate form: a program of blocks with carried state. It knows nothing of energy, or of Python's syntax.

What a program is    `operations` has the one table, `ranges` their range rules, and `program` the form itself.
Building one         `arithmetic` and `graph` build a step from formulas, and `step_program` gives its program.
                     A user's function becomes a program by tracing.
Reading one          `printer` shows it, and `verifier` checks that it is well formed.
Passes over one      `range_analysis` has the range of one operation with its NaN, and `linearity` finds the results
                     that are linear.
Between several      `splitting` parts a program after its loops, and `lifting` makes one of several that differ only in
                     their numbers.
"""
