"""Users' files for the tests."""

from pathlib import Path


def write(texts):
    """By each file's path. Folders are made as needed."""
    for name, text in texts.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
