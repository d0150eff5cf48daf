"""A study's folder, and its results as files."""
