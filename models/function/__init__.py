"""A user's own function as the problem: calling it, and recording it as a graph. It knows nothing of energy."""
