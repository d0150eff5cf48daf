"""The problems of the standard suite, and their proven optima."""
