"""From the value of a series key to an array on the case's steps.

1. `reader.py` takes the value in any of its forms. `from_column.py` makes a `RawSeries` of a file's column or a list:
   in gridgap's units, on regular steps in standard time, with gaps filled. `synthetic.py` makes one from averages.
2. `alignment.py` lines up all the raw series of a case, and puts them on its steps. Only then are gaps judged,
   and `calendar_clashes.py` says which series are out of step.
"""
