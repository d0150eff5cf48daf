"""A system that gridgap models: its components, its rule, one step, wear and the accounts."""
