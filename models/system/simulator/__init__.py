"""A rule and the components as the graph of one step, run on designs and on boxes of them."""
