"""What gridgap saves and prints is read by later versions and by users' programs, so no rename may change it.

The keys in released-keys.txt and the fingerprints here began as what a released version wrote. A new key is added to
that file. None is ever changed or taken away.
"""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from support import formats

import gridgap
from gridgap.comparison.results.settings import described_plainly
from gridgap.comparison.storage.folder import Folder, Part
from gridgap.models.search.boxes import Boxes
from gridgap.models.search.discards import Discards

FINGERPRINTS = {
    "village": "219b68c55ddb1dd34a77c10b9af48636e167642db6734b2e66fa0cf188fde667",
    "rule": "b5899082d5212ce2f17a129156b56db86b92f8b0c8862fb8b79568996d285db0",
    "periods": "2d2e2d2c95021c4b0390d058ae2410ba8c955fe0ba64fd8684142f9e3a617887",
    "accounts": "4c62918925172b109559b72fa07561674a7b981dc63ef912f987198ed03bd491",
    "extended": "0c1671e3f8658eeb32f4c538573674a12d9dd6c10437d8c0f61b72a85926ebd2",
    "function": "68e03c8e949bfd6dd3c06a84deebe88c2e28e472b9a15079f6b033184bd64194",
}


@pytest.fixture(autouse=True)
def cases(own_folder):
    formats.write_cases()


def test_every_stored_part_json_object_and_table_has_its_released_keys_in_order():
    released = Path(__file__).with_name("released-keys.txt").read_text(encoding="utf-8").splitlines()
    written = {line for name in formats.COMMANDS for line in formats.listing(name)}
    assert written == set(released)


@pytest.mark.parametrize("name", FINGERPRINTS)
def test_a_case_keeps_its_fingerprint_so_that_its_studies_resume(name):
    assert gridgap.load(f"{name}.toml").fingerprint() == FINGERPRINTS[name]


def test_a_saved_trace_has_the_released_words_and_scores_as_its_rule_does():
    printed = formats.run("rule")
    trace = json.loads(Path("rule/parts/case-0.json").read_text())["tables"]["operation"]["rule"]["trace"]
    assert {instruction[0] for instruction in trace} == {
        *("number", "size", "series", "read", "recall", "remember", "act"),
        *("add", "sub", "mul", "min", "max", "inverse", "pick"),
    }
    with formats.without_figures():
        problem = gridgap.report("rule").cases[0].problem
    assert problem.evaluate([list(printed["design"].values())]).cost[0] == pytest.approx(printed["cost"])


@pytest.mark.parametrize(
    "unknown",
    [
        ["atan", 0],
        ["min", 0],
        ["read", "battery", "close"],
        ["act", "battery", "drain", [], []],
        ["act", "battery", "balance", [["ramp_kw", 0]], []],
    ],
)
def test_a_saved_trace_with_an_unknown_instruction_is_refused(unknown):
    formats.run("rule")
    folder = Folder("rule")
    stored, seal = folder.read("case-0.json")
    stored["tables"]["operation"]["rule"]["trace"].append(unknown)
    folder.put(Part("case-0.json", seal.key), stored)
    with pytest.raises(gridgap.InputError, match=f"does not know: \\('{unknown[0]}'.*needs a newer gridgap"):
        gridgap.report("rule")


def test_a_saved_box_is_its_lower_ends_its_upper_ends_three_bounds_and_its_signature():
    saved = np.array([[1.0, 2, 3, 4, 5, 6, 7, 8]])
    box = Boxes.restored(saved, np.array([9.0, 10]))
    assert (box.lows.tolist(), box.highs.tolist()) == ([[1, 2]], [[3, 4]])
    assert (box.bound[0], box.remainder[0], box.second[0], box.signature[0]) == (5, 6, 7, 8)
    assert box.saved.tolist() == saved.tolist()


def test_a_saved_discard_is_its_design_its_bound_and_a_random_number():
    discards = Discards(2)
    discards.add(np.array([[3.0, 4.0]]), np.array([50.0]))
    [(*design, bound, lot)] = discards.table.tolist()
    assert (design, bound) == ([3, 4], 50) and 0 <= lot < 1


def test_a_setting_that_is_a_dataclass_is_saved_as_an_object():
    @dataclass
    class Cooling:
        rate: float

    assert described_plainly([{"settings": {"cooling": Cooling(0.9)}}]) == [
        {"settings": {"cooling": {"rate": 0.9}}}
    ]
