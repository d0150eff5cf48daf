"""The method `original`: a script's own search, at its own settings and until its own rule stops it.

Begin with `method`, which makes a run of what the search asked for, with a `record` of what must be told of it.
`process` keeps the script's process, in which `models/scripts/original/` does its part. `rehearsal` finds out how the
search may be run, and from which `start`. `any_design` scores what it asks for, which may be off the case's steps,
with the `rounding` that the function does itself.
"""
