"""A study does only what is new, and ends with the results of one that was asked for whole."""

import itertools
import os

import numpy as np
import pytest
from support.seeds import seeds
from support.studies import COSTS, compare, count_work, options, read_back, results, ten_designs

import gridgap
from gridgap.comparison.running import studies


def case(name, offset=0, **model):
    return ten_designs(lambda x: {"cost": COSTS[int(x[0])] + offset, "a": x[0]}, **model) | {"name": name}


@pytest.mark.parametrize(
    ("change", "new_work"),
    [
        ({}, {}),
        ({"runs": 3}, {"random": 1, "ga": 1}),
        ({"seed": 1}, {"random": 1, "ga": 1}),
        ({"methods": "trial,ga,random"}, {"trial": 1}),
        ({"methods": "ga,small=ga(population=4)"}, {"small": 2}),
        ({"methods": "evolution=ga,chance=random"}, {}),
        ({"budget": 13}, {"random": 2, "ga": 2}),
        ({"gap": 0.01}, {"proofs": 1}),
        ({"cases": [case("South", 1), case("North")]}, {"proofs": 1, "random": 2, "ga": 2}),
        ({"cases": case("Renamed", unit="$", variables={"a": {"max": 9, "label": "PV"}})}, {}),
    ],
)
def test_only_what_is_new_is_run_and_nothing_is_lost(change, new_work, monkeypatch):
    first = {"cases": case("North"), "methods": "random,ga"}
    earlier = results(compare(**first))
    whole = results(compare(**first | change, out=None))
    work = count_work(monkeypatch)
    assert results(compare(**first | change)) == results(read_back()) == whole
    assert results(compare(**first)) == earlier
    assert work == new_work


def sweep(levels, **given):
    problem = gridgap.load(case("North", limits={"a": {"min": 0}}))
    return studies.sweep(problem, {"model.limits.a.min": levels}, "rule", options(runs=1, **given))


def test_a_sweep_solves_only_its_new_points(monkeypatch):
    sweep([0, 4, 8])
    work = count_work(monkeypatch)
    assert sweep([9, 0, 4, 5, 8]).points.objective.tolist() == [11, 5, 6, 7, 10]
    assert sweep([7]).points.objective.tolist() == [9]
    assert work == {"proofs": 3, "random": 3}


def test_a_solve_grows_into_a_comparison_but_no_other_kind_does(monkeypatch):
    studies.solve(gridgap.load(case("North")), None, {}, options())
    work = count_work(monkeypatch)
    compare(case("North"))
    assert work == {"random": 2}
    with pytest.raises(gridgap.InputError, match="a different study, which was made by the command compare"):
        sweep([0])
    with pytest.raises(gridgap.InputError, match="a different study, of North"):
        compare(case("South", 1))


class Killed(BaseException):
    pass


@seeds(3)
def test_a_study_that_is_killed_at_any_writing_as_it_grows_resumes_to_the_same_results(seed, monkeypatch):
    """Each leg dies a few writings later, until one gets through."""
    rng = np.random.default_rng(seed)
    levels = rng.permutation(10)[:6].tolist()
    sweep(levels[1:3])
    replace = os.replace
    for leg in itertools.count():
        writings = iter(range(rng.integers(0, 4)))

        def replace_or_die(*paths, writings=writings):
            if next(writings, None) is None:
                raise Killed
            replace(*paths)

        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", replace_or_die)
            try:
                sweep(levels)
                break
            except Killed:
                pass
        if leg == 12:
            break
    assert results(sweep(levels)) == results(read_back()) == results(sweep(levels, out=None))


def test_the_seconds_of_a_proof_are_those_of_all_its_legs():
    problem = gridgap.load(ten_designs(lambda x: 1 + x[0] * 7919 % 1013, variables={"a": {"max": 10**9}}))
    first, second = (studies.solve(problem, None, {}, options(time_limit=limit)).rule for limit in (0.3, 0))
    assert second.seconds > first.seconds
    with np.load("study/parts/boxes-0.npz") as checkpoint:
        so_far = checkpoint["seconds"]
    os.remove("study/parts/optima-0.json")  # as after a kill, when only the checkpoint tells
    assert studies.solve(problem, None, {}, options(time_limit=0)).rule.seconds > so_far > 0
