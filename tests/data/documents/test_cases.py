from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.cases import bare, profile, village, write_case

import gridgap
from gridgap.data.cases import bundled
from gridgap.data.documents.command_line import parse_settings, parse_variations
from gridgap.models.system.case import TABLES
from gridgap.models.system.sources import KINDS


def fault(case, overrides=None):
    with pytest.raises(gridgap.InputError) as raised:
        gridgap.load(case, overrides)
    return str(raised.value)


def test_every_fault_is_listed_at_once():
    Path("load.csv").write_text("time,Load\n2020-01-01 00:00,1\n2020-01-01 01:00,2\n")
    case = village() | {"batery": {}, "load": {"power_kw": {"file": "load.csv", "column": "Lod"}}}
    case["battery"] |= {"charge_efficiency": 80, "capacity_kw": 1, "units": {"min": 5, "max": 1}}
    case["sources"] |= {"x": profile({"file": "laod.csv"}), "y": profile([1, 2, 3]), "z": {"kind": "wnd"}}
    message = fault(write_case(case))
    assert message.startswith("case.toml has 8 problems:")
    for part in (
        'batery: is not a known table or key. Did you mean "battery"?',
        "battery.charge_efficiency = 80: must be at most 1. For 80%, write 0.8.",
        'Did you mean "capacity_kwh"?',
        "min must not be above max",
        'load.csv has no column "Lod". Its columns are time, Load.',
        'Did you mean "load.csv"?',
        "sources.y.output_kw: 3 values cover 3 hours",
        'Did you mean "wind"?',
    ):
        assert part in message


@pytest.mark.parametrize(
    ("overrides", "part"),
    [
        ({"reliability.max_elf": None}, "needs reliability.max_elf"),
        ({"economics.nominal_rate": 0.1}, "cannot stand beside"),
        ({"economics.years": 2.5}, "whole number"),
        ({"battery.capital": float("nan")}, "finite"),
        ({"battery.capital": "700"}, "without quotes"),
        ({"battery.units": True}, "whole number"),
        ({"battery": 3}, "must be a table"),
        ({"battery.units.max": 10**10}, "at most 1e+09"),
        ({"load.power_kw": 0}, "zero at every step"),
        ({"load.power_kw": -1}, "at least 0"),
        ({"load.power_kw": "load.csv"}, "file = "),
        ({"load.power_kw": [[1, 2], [3, 4]]}, "one column"),
        ({"format": 2}, "newer gridgap"),
        ({"operation.start": 2}, '"cyclic" or a number'),
        ({"operation.charge_to": 0.5}, "only with"),
        ({"time.step_hours": 0.7}, "divides a day"),
        ({"sources.battery": profile(1)}, "another name"),
        ({"sources": {f"s{k}": profile(1) for k in range(51)}}, "limit of 50"),
        ({"battery.units.max": 2.5}, "continuous = true"),
        ({"economics.objective": {"cost": 1, "lspp": 1}}, 'Did you mean "lpsp"'),
        ({"economics.objective": {"cost": 1, "renewable_share": 1}}, "must be negative"),
        ({"operation.store_order": ["tank"]}, "each store once"),
        ({"stores.wind": {"kind": "battery"}}, "another name"),
        ({"stores.x": {"kind": "pumped"}}, "pumped_hydro"),
        ({"provenance": {"batery": "stated"}}, "no such key"),
        ({"battery.capital.x": 1}, "not a table"),
    ],
)
def test_a_fault_names_its_cause(overrides, part):
    assert part in fault(village(), overrides)


@pytest.mark.parametrize(
    "junk", [[], {}, "x", -1, 1e300, 10**400, True, [["a"]], {"file": 3}, {"generate": []}, {"a": {"b": 1}}]
)
def test_junk_under_any_key_is_an_input_error_or_accepted(junk):
    keys = [f"{table}.{name}" for table, kind in TABLES.items() for name in kind.model_fields]
    keys += [
        *TABLES,
        "sources",
        "sources.pv",
        "sources.pv.kind",
        "name",
        "claims",
        "tries",
        "provenance",
        "remove",
        "extends",
        "lcoe_fit",
    ]
    keys += [f"sources.{kind}.{name}" for kind in ("wind", "hydro") for name in KINDS[kind].model_fields]
    base = village(8)
    base["sources"] |= {
        "wind": {"kind": "wind", "units": 1, "speed_m_s": 5, "power_curve": [[0, 0], [9, 9]]},
        "hydro": {"kind": "hydro", "units": 1, "flow_m3_s": 1, "design_flow_m3_s": 1, "head_m": 1},
    }
    refused = 0
    for key in keys:
        try:
            gridgap.load(base, {key: junk})
        except gridgap.InputError:
            refused += 1
    assert refused > 0.8 * len(keys)


def test_a_case_saved_by_notepad_loads():
    text = Path(write_case(village())).read_text().replace("\n", "\r\n")
    for encoding in ("utf-8-sig", "utf-16"):
        Path("case.toml").write_bytes(text.encode(encoding))
        assert gridgap.load("case.toml").variables == ["wind", "pv", "battery"]


@pytest.mark.parametrize("path", [r'"C:\Users\me\load.csv"', r'"data\new\table.csv"', r"'data\load.csv'"])
def test_a_windows_path_gets_advice(path):
    Path("case.toml").write_text(f"[load]\npower_kw = {{ file = {path} }}\n")
    assert "forward slashes" in fault("case.toml")


def test_extending_merges_tables_replaces_values_and_keeps_each_files_paths():
    Path("base").mkdir()
    Path("base/load.txt").write_text("4\n6\n")
    write_case(
        bare(
            {"file": "load.txt"},
            sources={"a": profile({"values": [1, 2], "scale": 9}, capital=5), "b": profile(1)},
        ),
        "base/base.toml",
    )
    problem = gridgap.load(
        write_case(
            {
                "extends": "base/base.toml",
                "remove": ["sources.b"],
                "sources": {"a": {"output_kw": {"values": [3, 3]}}},
            }
        )
    )
    assert problem.case.load.power_kw.tolist() == [4, 6]
    assert [
        (name, source.capital, source.output_kw.tolist()) for name, source in problem.case.sources.items()
    ] == [("a", 5, [3, 3])]


def test_chains_of_cases_end():
    assert "extends itself" in fault(write_case({"extends": "case.toml"}))
    for k in range(30):
        write_case({"extends": f"{k + 1}.toml"}, f"{k}.toml")
    assert "limit of 20" in fault("0.toml")


def test_own_series_in_a_papers_case_lose_its_label_and_its_mark():
    Path("load.txt").write_text("500\n" * 8760)
    report = gridgap.load(
        write_case({"extends": "leuwijawa", "load": {"power_kw": {"file": "load.txt"}}})
    ).report()
    assert "load.power_kw" not in report["data_note"]
    assert "reconstructed" in report["data_note"]
    assert report["provenance"]["load.power_kw"]["mark"] == "user"


@pytest.mark.parametrize("name", sorted(set(bundled()) - {"atoll", "hamlet", "lodge"}))
def test_bundled_cases_load_cleanly_and_mark_every_value(name):
    report = gridgap.load(name).report()
    assert (report["steps"], report["warnings"]) == (8760, [])
    assert ("synthetic" if name.startswith("sand") else "reconstructed") in report["data_note"]
    assert {row["mark"] for row in report["provenance"].values()} <= {
        "stated",
        "implied",
        "assumed",
        "fitted",
    }
    assert bool(report["provenance"]) != name.startswith("sand")


def test_the_bundled_script_is_compiled_with_no_alarm():
    report = gridgap.load("hamlet").report()
    assert (report["compiled"], report["warnings"], report["findings"]) == (True, [], [])
    assert "synthetic" in report["data_note"]


def test_the_report_says_why_a_function_is_not_compiled():
    Path("mine.py").write_text("import zlib\n\ndef cost(x):\n    return zlib.crc32(repr(x[0]).encode())\n")
    report = gridgap.load({"model": {"function": "mine.py:cost", "variables": {"pv": {"max": 9}}}}).report()
    assert not report["compiled"]
    assert [warning["kind"] for warning in report["warning_details"]] == ["not_compiled"]


def test_settings_are_toml():
    assert parse_settings(["a.b=1e-3", "c={ min = 0, max = 2 }", "d=acs", 'e="x=y"']) == {
        "a.b": 0.001,
        "c": {"min": 0, "max": 2},
        "d": "acs",
        "e": "x=y",
    }
    assert parse_variations(["a={ max = 1, min = 0 },[1,2],3"]) == {"a": [{"max": 1, "min": 0}, [1, 2], 3]}


def test_arrays_and_pandas_objects_are_series():
    half_hours = pd.Series(np.arange(8.0), pd.date_range("2021-01-01", periods=8, freq="30min"))
    problem = gridgap.load(
        bare(half_hours, sources={"a": profile(np.ones(4)), "b": profile(pd.DataFrame({"x": [1, 2, 3, 4]}))})
    )
    assert problem.case.load.power_kw.tolist() == [0.5, 2.5, 4.5, 6.5]
    assert problem.evaluate(np.empty((1, 0))).unserved_kwh[0] == 2


@pytest.mark.parametrize(
    ("tables", "part"),
    [
        (
            {
                "sources": {
                    "pv": {
                        "kind": "pv",
                        "units": 9,
                        "rated_kw": 1,
                        "irradiance_w_m2": [900] * 3 + [0] * 18 + [900] * 3,
                    }
                }
            },
            "sun at midnight",
        ),
        (
            {
                "sources": {
                    "pv": {
                        "kind": "pv",
                        "units": 9,
                        "rated_kw": 1,
                        "irradiance_w_m2": [0] * 8 + [0.8] * 8 + [0] * 8,
                    }
                }
            },
            "kW/m²",
        ),
        ({"sources": {"s": profile(0.001)}}, "1,000.0 times"),
        ({"tank": {"units": 1, "capacity_kg": 1}}, "no electrolyser"),
    ],
)
def test_the_implausible_is_warned_of(tables, part):
    assert part in " ".join(gridgap.load(bare(1, **tables)).warnings)
