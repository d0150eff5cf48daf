"""`python -m gridgap`, which is the same as the command `gridgap`."""

from gridgap.cli import run

if __name__ == "__main__":
    run()
