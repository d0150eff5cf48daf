"""A graph of operations, its bounds on a box, and their machine code. It knows nothing of energy."""
