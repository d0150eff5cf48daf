"""Sizes that are only used rounded. The cells are held against the function itself, at the last double of each."""

import math
import pickle
import random
import tempfile
from pathlib import Path

import numpy as np
import pytest
from support.seeds import seeds
from support.tracing import cost_function_in, problem_of

import gridgap
from gridgap.models.design_space import Cells
from gridgap.models.search.boxes import Boxes
from gridgap.models.search.branch_and_bound import BranchAndBound
from gridgap.models.search.by_cells import SearchSpace
from gridgap.models.search.incumbents import EXACT, Incumbents
from gridgap.models.search.parallel import run_round, work_on
from gridgap.models.stopwatch import Stopwatch

LOAD = [3.1, 0.4, 5.2, 7.7, 2.0, 6.5] * 12


def one_size(formula, low, high, folder):
    text = (
        f"import math\nimport numpy as np\ndef cost(sizes):\n    x = float(sizes[0])\n    return {formula}\n"
    )
    function = cost_function_in(text, folder)
    return function, problem_of(function, [high], continuous=True, lows=[low]).oracle().cells().get(0)


@pytest.mark.parametrize(
    ("formula", "low", "high", "count"),
    [
        ("math.ceil(x / 1.5)", 1, 60, 40),
        ("math.ceil(x / 2.4)", 0, 120, 51),
        ("int(x)", -3.5, 3.5, 7),
        ("x // 0.34", 0, 51, 150),
        ("math.floor(100 / x)", 10, 50, 9),
        ("math.ceil(math.sqrt(x * x + x))", 0, 9, 11),
        ("round(abs(x))", -2, 2, 5),
        ("np.round(sizes[0], 1)", 0, 2, 21),
        ("math.ceil(max(1000 * x, 5100) / 2000)", 0, 20, 8),
        ("max(math.ceil(1000 * x / 20000), 1 if x > 0 else 0)", 0, 100, 6),
        ("math.ceil(x) + (7 if x == 0.3 else 0)", 0, 2, 5),
        ("3 if x < 0.5 else 8", 0, 2, 2),
    ],
)
def test_the_function_is_constant_on_each_cell(formula, low, high, count, tmp_path):
    function, cells = one_size(formula, low, high, tmp_path)
    assert len(cells.starts) == count
    assert cells.starts[0] == low
    assert cells.ends.tolist() == [*np.nextafter(cells.starts[1:], -np.inf), high]
    for start, representative, end in zip(cells.starts, cells.representatives, cells.ends, strict=True):
        assert start <= representative <= end
        assert {function([x]) for x in np.linspace(start, end, 5)} == {function([representative])}


@pytest.mark.parametrize(
    ("formula", "high"),
    [("round(x, 1)", 3), ("round(x, 1)", 0.45), ("round(x, 1)", 0.35), ("round(x, 1) + 5 * (x > 0.45)", 1)],
)
def test_every_answer_of_a_decimal_rounding_has_a_representative(formula, high, tmp_path):
    """Python rounds 0.45 up and 0.35 down, where their products with 10 go the other way."""
    function, cells = one_size(formula, 0, high, tmp_path)
    halves = np.arange(5, 300, 10) / 100
    points = np.concatenate([np.linspace(0, high, 200), halves, *(np.nextafter(halves, to) for to in (0, 9))])
    assert {function([x]) for x in points[points <= high]} == {function([x]) for x in cells.representatives}


@pytest.mark.parametrize(
    "formula",
    [
        "math.ceil(x) + 0.01 * x",
        "x % 1.5",
        "math.floor(x - math.sqrt(x))",
        "round(x, 6)",
        "x if x > 2 else 0",
    ],
)
def test_any_other_size_stays_continuous(formula, tmp_path):
    assert one_size(formula, 0, 5, tmp_path)[1] is None


def test_code_that_was_not_traced_may_use_a_size_in_any_way():
    def cost(x):
        units = math.ceil(x[0])
        if units == 5:
            return float(str(x[0]))
        return units

    problem = problem_of(cost, [20], continuous=True)
    assert problem.oracle().cells() == {}


def test_representatives_are_plain(tmp_path):
    _, cells = one_size("math.ceil(x / 0.35)", 0, 1.6, tmp_path)
    assert cells.representatives.tolist() == [0, 0.2, 0.5, 0.9, 1.2, 1.6]


def by_units(panels, packs):
    level, lost = 0.0, 0.0
    for hour, load in enumerate(LOAD):
        level = min(level + 1.5 * panels * (hour % 3 == 0) - load, 2.4 * packs)
        lost += max(-level, 0)
        level = max(level, 0)
    return {"cost": 16 * panels + 13 * packs + 0.3 * lost, "lost": lost}


def by_sizes(x):
    return by_units(math.ceil(x[0] / 1.5), math.ceil(x[1] / 2.4))


ALL_UNITS = [by_units(panels, packs) for panels in range(21) for packs in range(11)]


def test_the_optimum_is_that_of_the_whole_units():
    problem = problem_of(by_sizes, (30, 24), continuous=True)
    solution = gridgap.solve(problem)
    assert (solution.status, solution.tolerance) == ("optimal", 1e-6)
    assert solution.objective == pytest.approx(min(scores["cost"] for scores in ALL_UNITS), rel=1e-12)
    assert by_sizes(list(solution.design.values()))["cost"] == solution.objective
    assert [notice.place for notice in solution.warnings if notice.kind == "rounded"] == ["x0", "x1"]
    assert not problem.integral.any()  # which is what the heuristics search


def test_very_fine_cells_keep_the_gap_of_continuous_sizes():
    problem = problem_of(
        lambda x: 1 + math.ceil(1000 * x[0]) + math.ceil(1000 * x[1]), (40, 40), continuous=True
    )
    space = SearchSpace(problem, problem.oracle().cells())
    assert (space.searched.size, space.tolerance(None)) == (40_001**2, 1e-3)


def test_a_rounded_size_beside_a_continuous_one():
    def cost(x):
        return (math.ceil(x[0] / 1.5) - 4.2) ** 2 + (x[1] - 0.7 * math.ceil(x[0] / 1.5)) ** 2 + x[1]

    solution = gridgap.solve(problem_of(cost, (30, 24), continuous=True))
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(0.2**2 + 0.5**2 + 2.3, rel=1e-3)  # four units, and 2.8 − 0.5
    assert 4.5 < solution.design["x0"] <= 6


def test_cells_that_the_trace_refutes_are_not_used(monkeypatch):
    too_wide = Cells(np.array([0.0, 15.0]), np.array([14.0, 30.0]), np.array([7.0, 30.0]))
    monkeypatch.setattr("gridgap.models.solve.function.sizes.cells_of", lambda *_: too_wide)
    assert problem_of(by_sizes, (30, 30), continuous=True).oracle().cells() == {}


def test_a_front_has_the_points_of_the_whole_units():
    front = gridgap.front(
        problem_of(by_sizes, (30, 24), continuous=True), objectives=["cost", "lost"], points=3
    )
    assert len(front.points) > 1
    for point in front.points:
        assert by_sizes(list(point.design.values()))["cost"] == pytest.approx(point.objective)
        as_good = [scores["cost"] for scores in ALL_UNITS if scores["lost"] <= point.scores["lost"] + 1e-9]
        assert point.objective == pytest.approx(min(as_good))


def test_a_worker_searches_the_same_cells():
    problem = problem_of(by_sizes, (30, 24), continuous=True)
    searched = SearchSpace(problem, problem.oracle().cells()).searched
    root = Boxes.whole_space(searched.low, searched.high, -np.inf, np.ones(2))
    search = BranchAndBound(searched.oracle(), Incumbents(2, EXACT), np.ones(2), root, Stopwatch(None))

    class OneWorker:
        def run(self, assignments):
            return [work_on(problem, pickle.loads(pickle.dumps(each))) for each in assignments]

    run_round(search, OneWorker(), 1, 60.0)
    assert not len(search.open)
    assert search.incumbents.objective[0] == pytest.approx(min(scores["cost"] for scores in ALL_UNITS))


def test_a_checkpoint_is_resumed_only_in_its_own_space():
    class Store:
        def load(self):
            return self.state

        def save(self, state):
            self.state = state

    problem, store = problem_of(by_sizes, (30, 24), continuous=True), Store()
    cells = problem.oracle().cells()
    store.save({"boxes": np.ones(3)})
    assert SearchSpace(problem, cells).checkpoints(store).load() is None
    SearchSpace(problem, cells).checkpoints(store).save({"boxes": np.ones(2)})
    assert list(SearchSpace(problem, cells).checkpoints(store).load()) == ["boxes"]
    assert SearchSpace(problem, {0: cells[0]}).checkpoints(store).load() is None
    assert "boxes" not in store.load()


def drawn_formula(rng, depth):
    """Of x, through at least one rounding on most ways."""
    if depth == 0:
        return rng.choice(["x", "x / 1.5", "x * 0.3", "4.4 - x", "x + 0.1", "abs(x - 1.3)", "7 / (x + 3)"])
    a, b = (drawn_formula(rng, rng.randrange(depth)) for _ in range(2))
    forms = [
        "math.ceil({})",
        "int({})",
        "round({})",
        "({}) // 0.7",
        "round({}, 1)",
        "float({} > 1)",
        "float({} == 1)",
    ]
    rounded = rng.choice(forms).format(
        rng.choice([a, a, f"max({a}, 1.2)", f"({a}) + ({b})", f"({a}) * ({b})"])
    )
    return rng.choice([rounded, f"{rounded} + 3 * math.floor({b})", f"({rounded} if {b} < 2 else 9)"])


@seeds(6)
def test_every_answer_of_a_drawn_function_has_a_representative(seed, tmp_path):
    rng = random.Random(seed)
    low, high = rng.choice([-2, 0, 0.45]), rng.choice([3, 4.35])
    cells = None
    while cells is None:  # in some, the size stays continuous
        folder = Path(tempfile.mkdtemp(dir=tmp_path))
        function, cells = one_size(drawn_formula(rng, 2), low, high, folder)
    edges = np.concatenate([cells.starts, np.arange(-40, 90) / 20])
    points = np.concatenate(
        [np.linspace(low, high, 997), edges, *(np.nextafter(edges, to) for to in (-9, 9))]
    )
    answers = {function([x]) for x in points[(low <= points) & (points <= high)]}
    assert answers <= {function([x]) for x in cells.representatives}
