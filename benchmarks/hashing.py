"""The share of `compare --out` that goes to keys, checksums and the watch on files, on each bundled case."""

import sys
import tempfile
import time
from functools import wraps
from pathlib import Path

import gridgap
from gridgap.comparison.storage import input_records, request, seals
from gridgap.data.documents.function_loader import LoadedFunction
from gridgap.data.documents.system_loader import LoadedSystem
from gridgap.models.function import call_log
from gridgap.models.user_code import file_watch

CASES = ["sand-point", "sand-point-diesel", "hamlet"]
HASHING = [
    (request.hashlib, ["sha256"]),
    (request, ["key_of"]),
    (input_records, ["key_of"]),
    (seals, ["sealed_json", "opened_json", "opened_arrays", "digest_of_arrays"]),
    (call_log.Batch, ["packed"]),
    (LoadedSystem, ["identity", "fingerprint"]),
    (LoadedFunction, ["identity", "fingerprint"]),
]
spent = {"seconds": 0.0, "depth": 0, "events": 0}


def timed(function):
    @wraps(function)
    def run(*arguments, **keywords):
        spent["depth"] += 1
        began = time.perf_counter()
        try:
            return function(*arguments, **keywords)
        finally:
            spent["depth"] -= 1
            spent["seconds"] += (time.perf_counter() - began) * (spent["depth"] == 0)

    return run


def seconds_of_the_watch():
    """It is in the function's own process. So the function is traced here, to count the events that it would hear."""
    from gridgap.data.cases import hamlet

    def count(event, arguments):
        spent["events"] += 1

    document = gridgap.load("hamlet").document
    function = getattr(hamlet, document["model"]["function"].rpartition(":")[2])
    sys.addaudithook(count)
    gridgap.load(document, {"model.function": function}).prepare()
    events = spent["events"]
    file_watch.listen_with(None)
    began = time.perf_counter()
    for _ in range(events):
        id(count)  # an event, heard by both hooks, so that this is an upper bound
    return time.perf_counter() - began


if __name__ == "__main__":
    for owner, names in HASHING:
        for name in names:
            setattr(owner, name, timed(getattr(owner, name)))
    for case in CASES:
        with tempfile.TemporaryDirectory() as folder:
            spent["seconds"] = 0.0
            began = time.perf_counter()
            gridgap.compare(case, out=Path(folder, "study"))
            whole, hashing = time.perf_counter() - began, spent["seconds"]
        hashing += seconds_of_the_watch() if case == "hamlet" else 0
        print(f"{case}: {hashing:.3f} s of {whole:.1f} s, which is {hashing / whole:.2%}", flush=True)
