"""A user's own function as the problem: calling it, and checking its trace against it. It knows nothing of energy.

Begin with `scoring`, which decides whether a score comes from the trace or from a call.

Calling     `caller` sends designs through a `channel` to a `child` process, which loads the `target`. `programs` and
            `octave` make a function of another program. `memory` keeps the scores of all calls.
Reading     `answers` is what one call returns, and `program_lines` what a program prints. `score_layout` says which
            scores that stands for, and `unused_constraints` which of them ought to have a limit.
Tracing     `trace` makes the program, and `scorer` runs it. `survey` measures its values, and `ties` finds the designs
            that a last digit decides.
Checking    `witnesses` seeks designs that take all `directions`, by `branch_distances` and `nearest_designs`.
            `agreement` compares the answers there, and `watching` looks for lines that were never traced.
Scripts     `rehearsal` runs one for the first time. Its `fellow_answers` show that later runs hold the same problem,
            `later_calls` whether the script searches another too, and `fractions` whether it rounds its whole sizes.
Series      `capture` copies the `held_arrays` of one call of Python, and `captured` is what comes of that.
            `series_finding` says which of them are series, and by what names.
The keys    `settings` and `series_settings`.
"""
