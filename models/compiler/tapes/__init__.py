"""A whole calculation as one long graph: recorded, folded back into steps, compiled, and bounded path by path."""
