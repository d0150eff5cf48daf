"""The two proofs: the foresight optimum and the rule optimum."""
