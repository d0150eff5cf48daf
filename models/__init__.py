"""The problem: components, economics, the simulator, the MILP and the exact solvers."""
