"""Branch and bound on any problem that can be scored and bounded. It knows nothing of energy."""
