"""docs/limits.md gives the limits that the code has, and input past one is refused before the work."""

import pkgutil
import re
from pathlib import Path

import numpy as np
import pytest
from support.cases import bare, profile

import gridgap
from gridgap.comparison.output.figures.series import MAX_IN_STACK, MAX_STACKS
from gridgap.comparison.running.options import _RANGES
from gridgap.data.documents.command_line import parse_settings
from gridgap.data.documents.system_loader import LoadedSystem
from gridgap.heuristics.ga import Ga
from gridgap.heuristics.pso import Pso
from gridgap.models.function.settings import FunctionSettings
from gridgap.models.system.economics.settings import Economics

ROOT = Path(__file__).resolve().parents[1]


def largest(table, key):
    """What a key of a table is declared to be at most, or at most as long as."""
    rules = table.model_fields[key].metadata
    return next(getattr(rule, name) for rule in rules for name in ("le", "max_length") if hasattr(rule, name))


#: By the words with which a row begins: its numbers, or the constants that hold them.
LIMITS = {
    "a data file": ["data.size_limits.MAX_FILE_BYTES"],
    "steps in a series": ["data.size_limits.MAX_FILE_STEPS"],
    "columns": ["data.size_limits.MAX_COLUMNS"],
    "rows of a header": ["data.tables.headings.MAX_HEADER_ROWS"],
    "lines in a quoted": ["data.tables.delimited_text.MAX_LINES_IN_A_CELL"],
    "rows of totals": ["data.tables.layouts.extra_rows.MAX_SUMMARY_ROWS"],
    "series in a table": ["data.tables.layouts.transposed.MAX_SERIES"],
    "a case file": ["data.size_limits.MAX_CASE_BYTES"],
    "tables and arrays": ["data.size_limits.MAX_NESTING"],
    "a chain": ["data.size_limits.MAX_EXTENDS"],
    "sources": ["data.size_limits.MAX_SOURCES"],
    "steps on which": ["data.size_limits.MAX_STEPS"],
    "years": [largest(Economics, "years")],
    "[periods]": ["data.size_limits.MAX_PERIODS"],
    "steps in all periods |": ["data.size_limits.MAX_PERIOD_STEPS"],
    "a count": ["models.parameters.MAX_COUNT"],
    "a price": ["models.parameters.MAX_NUMBER"],
    "operations in a step": ["models.system.dispatch.rules.values.MAX_INSTRUCTIONS"],
    "a power": ["models.system.dispatch.rules.values.MAX_POWER"],
    "the ratio": ["models.milp.extension.rows.WIDEST_RATIO"],
    "variables": [largest(FunctionSettings, "variables")],
    "named scores": ["models.function.answers.MAX_SCORES"],
    "numbers in an array": ["models.function.score_layout.MAX_UNNAMED"],
    "a call": [FunctionSettings.model_fields["call_limit_s"].default],
    "loading": ["models.function.channel.LOADING_S"],
    "the folders": [
        "models.user_code.program_folders.MAX_FOLDER_FILES",
        "models.user_code.program_folders.MAX_FOLDER_BYTES",
    ],
    "numbers that are copied": ["models.function.capture.MAX_VALUES"],
    "times that an inner": ["models.function.capture.MAX_CALLS"],
    "jitted code": ["models.function.caller.UNCOMPILED_S"],
    "series that a study keeps": ["comparison.storage.design_series.MAX_UNLISTED"],
    "operations |": ["models.tracing.core.budget.MAX_OPERATIONS"],
    "processor time": ["models.tracing.core.budget.MAX_SECONDS"],
    "values of a count": ["models.tracing.core.case_splits.MAX_CASES"],
    "objects": ["models.tracing.core.merging.MAX_OPTIONS"],
    "rounds": ["models.tracing.python.syntax.loops.MAX_ROUNDS"],
    "values that are sorted": ["models.tracing.python.library.array_order.MAX_SORTED"],
    "items that are sorted": ["models.tracing.python.library.built_in.MAX_IN_EACH_ORDER"],
    "calls of a function by itself": ["models.tracing.python.syntax.functions.MAX_BRANCHED_CALLS"],
    "points of a fitted curve": ["models.tracing.python.library.polynomials.MAX_POINTS"],
    "items that only some designs have": ["models.tracing.python.containers.MAX_IN_DOUBT"],
    "steps that a [long loop]": ["models.tracing.core.cells_by_step.MAX_STEPS_BACK"],
    "steps within one round": ["models.tracing.python.iteration.MAX_STEPS_IN_A_ROUND"],
    "elements of a slice": ["models.tracing.python.indexing.LONGEST_MOVING_SLICE"],
    "values of a key": ["models.tracing.core.per_step.FEW_VALUES"],
    "runs of a function": ["models.tracing.python.without_text.MAX_RUNS"],
    "instructions": ["models.solve.function.oracle.MAX_INSTRUCTIONS"],
    "each process": ["models.memory_cap.MEMORY_CAP_BYTES"],
    "tracing": ["models.memory_cap.TRACING_BYTES"],
    "a compiled trace": ["models.memory_cap.PROGRAM_BYTES"],
    "deriving": ["models.memory_cap.DERIVING_BYTES"],
    "the compiled bounds": ["models.memory_cap.BOUNDS_BYTES"],
    "open boxes": ["models.memory_cap.OPEN_BOXES_BYTES"],
    "remembered": ["models.memory_cap.REMEMBERED_CALLS_BYTES"],
    "what the loops": ["models.memory_cap.REMEMBERED_LOOPS_BYTES"],
    "a solve": ["models.solve.optima.DEFAULT_LIMIT_S"],
    "the same with foresight": ["models.solve.system.solver.DEFAULT_LIMIT_SWITCHING_S"],
    "steps in all periods, for": ["models.milp.foresight.MAX_WHOLE_STEPS"],
    "the gap": ["models.solution.MAX_GAP"],
    "points of a sweep": ["comparison.running.studies.MAX_SWEEP_POINTS"],
    "points of a front": ["comparison.running.fronts.MAX_FRONT_POINTS"],
    "runs of a method": ["comparison.running.options.MAX_RUNS"],
    "evaluations in a run of": ["models.scripts.original.tally.MAX_EVALUATIONS"],
    "evaluations in a run |": [_RANGES["budget"][1]],
    "the first seed": [_RANGES["seed"][1]],
    "a population": [*{largest(Ga, "population"), largest(Pso, "particles")}],
    "epochs": ["heuristics.libraries.mealpy_adapter.MAX_EPOCHS"],
    "workers": [_RANGES["workers"][1]],
    "waiting": [
        "comparison.running.dask_cluster.CONNECT_S",
        "comparison.running.dask_cluster.WAIT_FOR_WORKERS_S",
    ],
    "seeds of an audit": ["comparison.audit.auditing.MAX_SEEDS"],
    "the files of [a bundle]": ["comparison.bundle.keeping.MAX_BUNDLE_BYTES"],
    "designs in": ["comparison.audit.against.MAX_DESIGNS"],
    "series, sizes": [
        MAX_IN_STACK * MAX_STACKS,
        "comparison.output.figures.sweep.MAX_SIZES",
        "comparison.output.figures.tornado.MAX_ROWS",
        "comparison.output.figures.audit.MAX_CLAIMS",
    ],
}


def numbers_in(cell):
    stated = re.findall(r"(\d+(?:,\d{3})*(?:[.e]\d+)?)( MB)?", cell.replace("10¹⁵", "1e15"))
    return [float(number.replace(",", "")) * (1e6 if in_megabytes else 1) for number, in_megabytes in stated]


def test_the_table_has_the_values_of_the_code():
    lines = (ROOT / "docs/limits.md").read_text(encoding="utf-8").splitlines()
    _, *rows = [line for line in lines if line.startswith("| ") and not line.startswith("| **")]
    assert len(rows) == len(LIMITS)
    for words, limits in LIMITS.items():
        [row] = [row for row in rows if row.startswith(f"| {words}")]
        values = [
            pkgutil.resolve_name(f"gridgap.{limit}") if type(limit) is str else limit for limit in limits
        ]
        assert numbers_in(row.split("|")[2]) == values, row


def test_every_limit_that_a_message_quotes_is_in_the_table():
    listed = {limit.rpartition(".")[2] for limits in LIMITS.values() for limit in map(str, limits)}
    for package in ("models", "data", "heuristics", "comparison", "interface"):
        for file in (ROOT / package).rglob("*.py"):
            text = file.read_text(encoding="utf-8")
            quoted = re.findall(r"(?:limit of|more than|at most) \{([A-Z_]+)\b", text)
            assert set(quoted) <= listed, file


CASE = bare([3, 3], sources={"s": profile(1, {"max": 5}, capital=10)}) | {"reliability": {"max_elf": 0}}


@pytest.mark.parametrize(
    ("values", "options", "said"),
    [(101, {}, "10,201 points"), (50, {"methods": "ga", "runs": 401}, "401 runs on each of 2,500")],
)
def test_a_sweep_is_counted_before_any_case_is_built(values, options, said, monkeypatch):
    problem = gridgap.load(CASE)
    monkeypatch.setattr(LoadedSystem, "changed", lambda *_: pytest.fail("A case was built."))
    vary = {"sources.s.capital": range(values), "economics.years": range(1, values + 1)}
    with pytest.raises(gridgap.InputError, match=said):
        gridgap.sweep(problem, vary, **options)


def test_scenarios_and_a_long_array_are_counted_before_they_are_built():
    drawn = {
        "load": {"power_kw": {"generate": "load", "kwh_per_year": 1e4, "peak_kw": 3}},
        "uncertainty": {"seeds": 100},
    }
    with pytest.raises(gridgap.InputError, match="30,000 scenarios"):
        gridgap.load(CASE | drawn | {"scenarios": {f"s{number}": {} for number in range(300)}})
    with pytest.raises(gridgap.InputError, match="20,000,000 values, above the limit"):
        gridgap.load(CASE | {"load": {"power_kw": np.broadcast_to(1.0, 20_000_000)}})


def nested(wrap):
    value = 1
    for _ in range(2000):
        value = wrap(value)
    return value


def from_text(text):
    Path("case.toml").write_text(text, encoding="utf-8")
    return gridgap.load("case.toml")


def holding_itself():
    case = dict(CASE)
    case["series"] = case
    return case


TOO_DEEP = {
    "tables": lambda: from_text(f"[{'.'.join('a' * 500)}]"),
    "arrays": lambda: from_text(f"a = {'[' * 40}{']' * 40}"),
    "arrays that the parser gives up on": lambda: from_text(f"a = {'[' * 5000}{']' * 5000}"),
    "a value of --set": lambda: gridgap.load(CASE, parse_settings([f"name={'{a=' * 2000}1{'}' * 2000}"])),
    "a key of --set": lambda: gridgap.load(CASE, parse_settings([f"{'.'.join('a' * 2000)}=1"])),
    "dicts": lambda: gridgap.load(CASE | {"series": nested(lambda value: {"a": value})}),
    "a dict that holds itself": lambda: gridgap.load(holding_itself()),
    "a value of a sweep": lambda: gridgap.sweep(CASE, {"load.power_kw": [nested(lambda value: [value])]}),
}


@pytest.mark.parametrize("name", TOO_DEEP)
def test_deep_nesting_is_refused(name):
    with pytest.raises(gridgap.InputError, match="nested deeper than the limit"):
        TOO_DEEP[name]()


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("years\u00a0= 1", "no-break space"),
        ("```toml", "```"),
        ("a = “x”", "Curly"),
        ("a = −1", "minus sign"),
    ],
)
def test_what_pasting_has_left_in_a_line_is_named(line, said):
    with pytest.raises(gridgap.InputError, match=said):
        from_text(f"# “A comment”\u00a0may hold anything.\n{line}\n")
