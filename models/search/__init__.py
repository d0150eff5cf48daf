"""Branch and bound on any problem that can be scored and bounded. It knows nothing of energy.

It minimises an objective over a box of designs, subject to limits. Read the files in this order:

    oracle             what the search asks of a problem
    branch_and_bound   the loop, and the invariant that makes it a proof
    pruning            when a box is discarded
    bound_tightening   how a box is shrunk by a linear inequality
    affine_tightening  the same with affine relaxations, and their Lagrangian
    branching_rule     where a box is halved
    node_queue         which boxes are taken next
    capacity           how many may be open, within the cap on memory
    small_boxes        when a box's designs are scored one by one instead
    box_proof          a search from start to end, with its checkpoints and its workers

`local_search` and `sampling` find good designs and prove nothing. `guard` tests the bounds while the search runs.
`enumeration` stands in for branch and bound where a problem has no bounds, and `scoring_boxes` where they are useless.

Where a proof may stay open, `time_sharing` follows its `outlook`, and gives part of the time to `global_search` and
to `lattice_proofs`.
"""
