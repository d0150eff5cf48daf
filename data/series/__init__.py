"""Series: their units and clocks, how they line up, and synthetic years."""
