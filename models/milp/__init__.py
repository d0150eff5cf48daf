"""The MILP of dispatch with foresight, and the ways to solve it."""
