"""Small studies that between them write every kind of stored part, every command's JSON and every DataFrame."""

import contextlib
import csv
import io
import json
import re
import sys
from pathlib import Path
from unittest import mock

import numpy as np

import gridgap
from gridgap.cli import main
from support.cases import village, write_case

#: A rule with every kind of instruction, and every operation, reading, action and amount.
RULE = """
from gridgap import maximum, minimum, where

def rule(bus, system, now):
    battery, grid, generator = system.battery, system.grid, system.generator
    readings = [bus.balance_kw, bus.surplus_kw, bus.deficit_kw, now.hour, now.day, now.load_kw]
    readings += [system.source("pv").output_kw, system.units("pv"), now.series("load.power_kw")]
    readings += [battery.level_kwh, battery.room_kwh, battery.usable_kwh, battery.state_of_charge]
    readings += [battery.can_give_kw, battery.can_take_kw, grid.can_give_kw, grid.can_take_kw]
    readings += [grid.import_price_per_kwh, grid.export_price_per_kwh]
    readings += [generator.capacity_kw, generator.min_load_kw, generator.output_kw, generator.running]
    kw = where(now.hour < 6, minimum(sum(readings) / now.load_kw, 1), maximum(-now.day, 0))
    generator.run(bus, kw)
    generator.cover(bus, after=[battery, grid], at_least_kw=2, keep_on=now.recall("on"))
    grid.buy(bus, kw)
    battery.give(bus, kw, down_to=0.5)
    battery.balance(bus, max_charge_kw=9, max_discharge_kw=8, down_to=0.1, up_to=0.9)
    grid.balance(bus, max_import_kw=3, max_export_kw=2)
    now.remember("on", 0)
"""
CODE = """
def scores(x):
    return {"cost": (x[0] - 7) ** 2 + x[1], "cover": x[0] * x[1]}

def accounts(units, totals):
    return {"cost": 3100 * units["wind"] + 1070 * units["pv"] + 730 * units["battery"] + totals["unserved_kwh"]}

def extend(m):
    @m.Constraint()
    def few_panels(m):
        return m.units["pv"] <= 70

def sizes(x):
    return {"cost": x[0] + x[1] + x[2], "elf": 0.5}
"""
WITH_SERIES = """
PRICE = 3.0

def with_series(x):
    load = [1.0, 2.0, 3.0, 3.0, 2.0, 1.0]
    sun = [x[0] * share for share in (0.0, 0.5, 1.0, 1.0, 0.5, 0.0)]
    bought = [max(need - given, 0.0) for need, given in zip(load, sun)]
    costs = {"panels": 4.0 * x[0] + 1.0, "bought": PRICE * sum(bought)}
    return sum(costs.values()), costs
"""
EFFORT = "--runs 2 --budget 60 --workers 1"
#: Each command is run with --json. One that ends in --out saves to a folder of its own name.
COMMANDS = {
    "compare": f"compare village.toml --methods ga,random {EFFORT} --import found.csv --out",
    "sweep": f"sweep village.toml --vary reliability.max_elf=0.05,0.1 --dispatch rule --methods ga {EFFORT} --out",
    "front": f"front village.toml --points 2 --methods nsga2 {EFFORT} --import found.csv --out",
    "audit": "audit village.toml --claims claims.csv --workers 1 --out",
    "rule": "solve rule.toml --dispatch rule --workers 1 --out",
    "periods": "solve periods.toml --workers 1 --out",
    "accounts": "solve accounts.toml --dispatch rule --workers 1 --out",
    "extended": "solve extended.toml --workers 1 --out",
    "function": f"compare function.toml --methods ga {EFFORT} --out",
    "series": f"compare series.toml --methods ga {EFFORT} --bundle --out",
    "sensitivity": "sensitivity series.toml --workers 1 --out",
    "simulate-series": "simulate series.toml --design a=2",
    "infeasible": "solve village.toml --dispatch rule --set limits.max_capital=100 --workers 1",
    "simulate": "simulate rule.toml --design wind=20,pv=20,battery=20 --hourly hourly.csv",
    "simulate-periods": "simulate periods.toml --design wind=20,pv=20,battery=20",
    "simulate-function": "simulate function.toml --design a=7,b=2",
    "check": "check village.toml --against mine.py:sizes --designs 5",
    "check-function": "check function.toml",
    "write": "solve village.toml --write model.lp",
    "init": "init new.toml --function mine.py:scores --overwrite",
    "cases": "cases",
}
FRAMES = {
    "compare": ("runs", "summary", "points"),
    "sweep": ("points",),
    "rule": ("runs",),
    "front": ("exact", "staircase", "runs", "summary"),
    "audit": ("claims",),
}


def write_cases():
    case = village(48)
    Path("rule.py").write_text(RULE)
    Path("mine.py").write_text(CODE)
    Path("flows.py").write_text(WITH_SERIES)
    Path("found.csv").write_text("method,seed,wind,pv,battery\ntheirs,1,50,60,70\n")
    Path("claims.csv").write_text("label,wind,pv,battery,cost,elf\ntheirs,50,60,70,22000,0.01\n")
    write_case(case, "village.toml")
    backup = {
        "generator": {
            "units": 1,
            "rated_kw": 10,
            "capital": 500,
            "fuel_price_per_l": 1,
            "fuel_l_per_kwh": 0.3,
        },
        "grid": {"import_price_per_kwh": 0.9, "export_price_per_kwh": 0.01},
    }
    few = {name: source | {"units": {"min": 19, "max": 21}} for name, source in case["sources"].items()}
    write_case(case | backup | {"sources": few, "operation": {"rule": "rule.py:rule"}}, "rule.toml")
    scenarios = {"usual": {"weight": 2}, "strict": {"set": {"battery.charge_efficiency": 0.8}}}
    write_case(case | {"scenarios": scenarios}, "periods.toml")
    write_case(case | {"economics": case["economics"] | {"function": "mine.py:accounts"}}, "accounts.toml")
    write_case(case | {"milp": {"extend": "mine.py:extend"}}, "extended.toml")
    variables = {"a": {"max": 12}, "b": {"max": 4, "step": 0.5}}
    model = {"function": "mine.py:scores", "limits": {"cover": {"min": 10}}, "variables": variables}
    write_case({"name": "Two sizes", "model": model}, "function.toml")
    series = {"load": {"role": "demand"}, "sun": {"role": "supply"}, "bought": {"role": "supply"}}
    model = {"function": "flows.py:with_series", "variables": {"a": {"max": 9}}, "series": series}
    write_case({"name": "Own series", "model": model | {"parameters": {"PRICE": 2.5}}}, "series.toml")


def without_figures():
    return mock.patch(
        "gridgap.comparison.output.figures.drawing.picture.Picture.render",
        lambda _, *kinds: [b""] * len(kinds),
    )


def reported(folder):
    """What `report` gives, without drawing the figures a second time."""
    with without_figures():
        return gridgap.report(folder).to_dict()


def run(name):
    """What the command prints as JSON."""
    words = COMMANDS[name].replace("--out", f"--out {name}").split()
    with (
        mock.patch.object(sys, "argv", ["gridgap", *words, "--json"]),
        without_figures(),
        contextlib.redirect_stdout(io.StringIO()) as printed,
        contextlib.suppress(SystemExit),
    ):
        main()
    return json.loads(printed.getvalue())


def _keys(value, path, keys_by_path):
    """Gathers the keys of every object, in their order. The entries of a list share a path."""
    if path.endswith(".origins") and isinstance(
        value, dict
    ):  # by the dotted keys of the case, which may grow
        _keys(list(value.values()), path, keys_by_path)
    elif isinstance(value, dict):
        keys_by_path.setdefault(path, {}).update(dict.fromkeys(value))
        for key, entry in value.items():
            _keys(entry, f"{path}.{key}", keys_by_path)
    elif isinstance(value, list):
        for entry in value:
            _keys(entry, f"{path}[]", keys_by_path)


def _without_digests_or_cases(sources):
    """Some of its keys are digests, and others are those of a case file."""
    for study in sources["studies"]:
        study["code_folders"] = study["marks"] = None
        for recipe in study["recipes"]:
            recipe["document"] = None


def listing(name):
    """A line for each object that the command prints or saves, and for each table: where it is, and its keys."""
    keys_by_path = {}
    _keys(run(name), "--json ", keys_by_path)
    for file in sorted(Path(name).glob("parts/*")) + list(Path(name).glob("study.json")):
        kind = re.sub(r"(-[0-9a-f]+)+", "", file.name)
        if file.suffix == ".json":
            stored = json.loads(file.read_text())
            _keys(stored.pop("seal"), "seal ", keys_by_path)
            if kind == "study.json":  # the index has a digest for each key
                stored["index"]["numbers"] = dict.fromkeys(stored["index"]["numbers"])
            if kind == "sources.json":
                _without_digests_or_cases(stored)
            if kind not in ("outputs.json", "inputs.json"):  # whose keys are the names of files
                _keys(stored.get("content", stored), f"{kind} ", keys_by_path)
        elif file.suffix == ".npz":
            with np.load(file) as arrays:
                keys_by_path.setdefault(kind, {}).update(dict.fromkeys(sorted(arrays)))
    for file in sorted(Path(name).glob("tables/*.csv")) + [Path("hourly.csv")] * (name == "simulate"):
        keys_by_path[file.name] = [
            f'"{title}"' for title in next(csv.reader(file.read_text("utf-8-sig").splitlines()))
        ]
    if name in FRAMES:
        with without_figures():
            result = gridgap.report(name)
        for frame in FRAMES[name]:
            keys_by_path[f"DataFrame {frame}"] = getattr(result, frame).columns
    return [f"{path.strip()}: {' '.join(keys)}" for path, keys in keys_by_path.items() if len(keys)]
