"""Which gridgap this is, and which versions of its libraries."""

import hashlib
from functools import cache
from importlib import metadata

from gridgap.models.user_code.input_kinds import file_digest
from gridgap.models.user_code.places import gridgap_folders

#: Looking one up reads and parses a file.
installed_version = cache(metadata.version)


@cache
def installation() -> str:
    """gridgap's version, with a digest of its source, which can differ within a version."""
    top_level, *packages = gridgap_folders()
    files = sorted(top_level.glob("*.py")) + [
        file for package in packages for file in sorted(package.rglob("*.py"))
    ]
    digest = hashlib.sha256("".join(map(file_digest, files)).encode()).hexdigest()
    return f"{installed_version('gridgap')} with the source {digest[:12]}"
