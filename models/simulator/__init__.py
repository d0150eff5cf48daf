"""The dispatch rule, compiled, and its optimistic twin for boxes of designs."""
