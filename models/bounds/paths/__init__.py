"""Bounds along each path through a block's decisions, on which its values are polynomials.

A program computes a few results from a few inputs. This package derives from it a second program, which takes a box
of inputs and gives bounds on those results that hold everywhere in the box. It is derived once, and compiled. The
search then runs it on each box. docs/proofs.md sets the method among the others.

It joins symbolic execution (King 1976, doi:10.1145/360248.360252) with a separate bound for each path (Rival and
Mauborgne 2007, doi:10.1145/1275497.1275501).

An example
----------
One step of a loop takes up to 4 from what it carries:

    taken = min(x, 4)
    left = x - taken

On a box, x is only known to lie in [3, 6]. Plain interval arithmetic (Moore) gives `taken` in [3, 4], and then `left`
in [3 − 4, 6 − 3] = [−1, 3]. The truth is [0, 2]. The interval has forgotten that `taken` follows x, and a loop of
thousands of steps would pile such losses up. So:

1. **Split the step by its decisions.** There is one here, 4 < x, and so there are two paths. On each, `left` is a
   polynomial, in which what appears twice cancels. A path together with the value on it is a *piece*.

       where x <= 4:   left = x − x = 0
       where 4 < x:    left = x − 4

2. **Use each path's conditions.** On the second path x − 4 is not negative. Taking a multiple of it from `left` can
   only lower it, so left >= (x − 4) − 1 × (x − 4) = 0. The multiple is chosen to cancel an unknown.

3. **Bound each polynomial on the box**, by intervals, and keep the best. The second piece is at most 6 − 4 = 2, and
   at least the larger of 3 − 4 and 0.

4. **Drop the paths that the box cannot take, and take the hull of the rest.** Both are open here, which gives [0, 2].
   On the box [5, 6] the first is impossible, which gives [1, 2].

Steps 1 and 2 do not depend on the box. Steps 3 and 4 are written out as formulas in the ends of x, and those formulas
are the second program.

Why the bounds hold
-------------------
For every point of a box, and every instruction: the point satisfies the conditions of at least one of the
instruction's pieces, and either its value there is that piece's polynomial to within the piece's margin for rounding,
or one of the piece's caveats applies. Each operation keeps this true. A box on which a caveat may apply has no bound.

Words
-----
unknown     What the polynomials are in: a value that the block reads, or one that is no polynomial of those, such as
            exp(x). On a box, only its bounds are known. A value with too many pieces also goes on as an unknown.
formula     An instruction of the program that is being derived, known by its number.
side        ABOVE or BELOW, for an upper or a lower bound. They are 1 and −1, so that one function can serve both.
caveat      A condition under which a value may be undefined, or may differ from its polynomial.
usual size  The magnitude that a value has on ordinary inputs. The margins for rounding are shares of it.

The files
---------
Step 1      `pieces` follows a block's instructions. On one path, `algebra` does the arithmetic and `comparisons` the
            choices. They work on `values`, which are made of `polynomials`, and they list `decisions`.
Step 2      `multipliers`.
Step 3      `polynomial_bounds` and `curves`, which write `formulas`.
Step 4      `hulls`.
Plain       `plain_intervals` keeps each bound within Moore's. `without_paths` is for the boxes that get no other.
Doubles     `rounding` has the margins, which rest on `usual_sizes`. `magnitudes` guards against infinities and
            very large numbers, by `caveats`.
Affine      `relaxations` turns the same pieces into affine bounds, with `affine_forms`, `slopes` and `jumps`.
A trace     `box_program` joins the blocks, whose slots it splits into `parts`. `of_a_trace` runs the result.
A graph     `of_a_graph` tightens the intervals of a step's graph, with `exact_paths` and `elimination`.
"""
