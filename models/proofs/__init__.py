"""Which exact method runs when, for one optimum and for a front."""
