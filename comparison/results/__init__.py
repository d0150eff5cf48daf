"""What a study found: gaps, runs and statistics."""
