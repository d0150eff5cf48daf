"""A script's own search, run again under other seeds, with the compiled function in place of its own.

This is the part within the script's process. `heuristics/original/` gives it its `orders`.

Begin with `rerun`, which takes the script to where its search starts, and forks there for each run. `first_draws`
finds that place, and `seeding` replaces the seeds. In a fork, `containment` keeps the user's files as they are.
`searching` lets the search go on and `tally` counts it. A `substitute` answers for each of its functions, in the
`shapes` that those return, and `swapping` hands the substitutes to each library.
"""
