"""The balance bound: a total and a level tighten each other at each step of a loop.

Bounds along paths carry an interval for each value from step to step. Where a box leaves a decision open, a total and
a level then each take their best case, although no point has both. This package carries bounds on *linear forms* of
those values instead, as template polyhedra do (Sankaranarayanan, Sipma and Manna 2005). docs/rewritings.md has the
lemmas.

An example
----------
A step needs 4. It takes them from a level L if that holds enough. If not, it adds 10 to a total T, and the 6 that are
left over go to the level. On a box, T = 0 and L is from 3 to 5:

    where L >= 4:   T' = T        L' = L − 4,  from 0 to 1
    where L < 4:    T' = T + 10   L' = L + 6,  from 9 to 10

Intervals keep T' >= 0 and L' <= 10, so the next step seems to need nothing either. But Z = T − L rises by 4 on both
paths, so Z' >= −5 + 4 = −1. The next step's first path has L' >= 4, so T' = Z' + L' >= 3 on it, and its second adds 10.
The total after two steps is at least 3, where intervals give 0.

The step is taken as it is written. Nothing here looks for a pattern in it.

The files
---------
The passes `fusion`, `registers` and `shares` of `rewriting` first give a program whose steps are linear on each path.

A step as a map     `variables` says in what it is linear. `linear_paths` follows its paths, on `linear_values`.
                    `merging` makes them few, and `steps` keeps the result. `cones` has the linear inequalities.
What is carried     `templates` chooses the linear forms. `known` gives their bounds as rows of a linear program.
One step on a box   `certificates` solves that program on `trials`, and `step_bounds` writes the formulas. Whatever is
                    not linear is bounded along its paths, through `intervals`.
A trace             `box_program` joins the steps, `accounts` bounds what follows them, and `of_a_trace` runs both.
"""
