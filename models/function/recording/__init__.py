"""Runs a Python function once on stand-ins for its sizes, and keeps what it does as a tape."""
