"""Checks a saved study afresh, claim by claim, and trusts nothing that the study has kept. Begin with `verifying`.

The claims    `claims` has the verdicts. `solves` and `searches` list what the optima and the runs claim.
The study     `parts` checks its hashes and reads it, and `cases` loads its problems again.
The designs   `designs` and `runs` score them with the `originals`, and `differences` compares.
The optima    `optima` holds each against one of the `second_proofs`, which `proving` chooses within the `allowance`.
The runs      `reruns` makes them again. Another `environment` may excuse one that differs.
The tables    `outputs` makes them again, with the figures and the text.
"""
