"""What comes in: case files, series readers and the bundled cases."""
