"""The time to verify a study, beside the time that it took to make. All are whole commands, on all cores."""

import sys
import tempfile
from pathlib import Path

import common

VILLAGE = common.CASES.parent / "scripts" / "village.toml"


def made_and_verified(study, *words):
    made_s, _ = common.command(*words, "--out", study, on_all_cores=True)
    verified_s, _ = common.command("verify", study, on_all_cores=True)
    return f"made in {made_s:.0f} s; the folder is then verified in {verified_s:.0f} s"


if __name__ == "__main__":
    if not VILLAGE.exists():
        sys.exit(f"{VILLAGE} is missing.")
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder, "study")
        bundle = ("--bundle", "--include", common.CASES.parent / "data")
        print(f"village, its comparison: {made_and_verified(study, 'compare', VILLAGE, *bundle)}", flush=True)
        print(f"and its sensitivity study: {made_and_verified(study, 'sensitivity', VILLAGE)}")
