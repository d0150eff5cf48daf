"""A system that gridgap models: its components, its rule, one step, wear and the accounts.

What is stated   `case` holds the `site` under its `sun`, the `sources/`, the `stores/`, the other `components`
                 and any `extension`.
What it does     `dispatch/` is one step under a rule, and `economics/` turns totals into `scores`. `system` joins them.
Over time        `years` makes a case for each year, and `horizon` combines the periods.
What is doubted  `plausibility/` warns of a case that cannot mean what it says.
For the proofs   `bounds/` has the lemmas.
For others       `simulation` says what a simulator must do, `initial_sizing` where an engineer would begin, and
                 `labels` what things are called in print.
"""
