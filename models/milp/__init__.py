"""The Pyomo model of dispatch with foresight, and the check of its schedules."""
