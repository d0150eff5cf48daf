"""Running a study: its methods, its workers and its order of work."""
