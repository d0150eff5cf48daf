"""Checks published results by recomputing them."""
