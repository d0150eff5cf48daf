"""The cap on the memory of each process, and the share of it that each kind of work may take.

The cap is on top of what the user's own code and series hold. Remembered calls stay for as long as the process does.
Tracing ends before bounds are derived and searched, so those two stages can use the same memory in turn.
"""

MEMORY_CAP_BYTES = 2_000_000_000

#: The scores of the designs on which a function was called.
REMEMBERED_CALLS_BYTES = 300_000_000

BYTES_PER_NUMBER = 8
