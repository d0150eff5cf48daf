"""Passes from a trace's program to another that gives the same results, and on which bounds are tighter.

It knows nothing of energy, or of Python's syntax. docs/rewritings.md has the lemma of each pass.

A pass is told a `region` of the inputs, and its program need only be right there.

Tools for a pass    `dataflow` says where each read comes from, `editing` builds and tidies blocks, and `facts` works
                    out what holds of each instruction on a region.
One input alone     `steady` finds the values that rest on the inputs alone, and `jumps` where those change. From
                    that, `thresholds` has the cases of an input, and `cells` those of one that is only used rounded.
                    `settled_tests` has the tests on one input that always go one way.
Along paths         `path_search` follows a block's choices, with `conditions` on its `terms`. By induction over the
                    runs, `invariants` proves ranges with that, and `orders` that a value never passes a size.
The passes          `specialising` removes what a region has settled, and `dead_branches` what the paths rule out.
                    `forms` lists those that go on from there.
For the balance     `fusion` makes one loop of those that go over the same steps, `registers` gives each carried value
                    one slot, and `shares` finds those that are shares of a size.
Before one is used  `checking` holds it against the trace.
"""
