"""Checks a saved study afresh, claim by claim."""
