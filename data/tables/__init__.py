"""Files as tables: bytes to rows, and rows to numbers and dates."""
