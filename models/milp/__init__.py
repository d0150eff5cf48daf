"""The MILP of dispatch with foresight, and the check of its schedules."""
