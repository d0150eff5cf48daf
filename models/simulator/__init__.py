"""What compiles and bounds a rule: its trace becomes a graph, and the graph becomes machine code."""
