"""Python for the tracer: an interpreter that runs the user's function on traced numbers.

What does not depend on the design is left to Python itself. What does is followed only if it is in the listed subset,
and anything else is skipped or ends the trace, with the line and a way round.

- `interpreter.py` puts the parts together, and is where to begin.
- `syntax/` has one method for each kind of statement and expression.
- `subset.py` is the list, and `library/` has its entries: functions, methods and attributes.
- `foreign.py` guards the door to all other code.
- `syntax/skipping.py` skips what cannot be followed, if `footprint.py` shows all that it may write to.
- `numbers.py`, `arrays.py`, `tables.py` and `containers.py` have the rules of Python's, NumPy's and pandas' types.
  `operators.py`, `elementwise.py`, `indexing.py` and `table_indexing.py` say what operators and brackets do to them.
"""
