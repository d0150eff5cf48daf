"""The lines that a program prints, and what an Octave function returns."""

import math
import shutil
import sys
from pathlib import Path

import pytest

import gridgap
from gridgap.models.function.answers import NumberArray, Stopped, answer_of
from gridgap.models.function.octave import Octave, signature_in
from gridgap.models.function.program_lines import read_scores
from gridgap.models.function.programs import ExternalProgram

needs_octave = pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")


@pytest.mark.parametrize(
    ("line", "expected", "scores"),
    [
        ("1070.3\r\n", 0, [1070.3]),
        ("1.5, 0.2", 0, [1.5, 0.2]),
        ("1.5,0.2", 0, [1.5, 0.2]),
        ("1070,0.25", 0, [1070, 0.25]),
        ("1070.3,0", 0, [1070.3, 0]),
        ("1e+05,3", 0, [1e5, 3]),
        ("17, 3", 0, [17, 3]),
        ("17;3", 0, [17, 3]),
        ("17\t300", 0, [17, 300]),
        ("17,3", 2, [17, 3]),
        ("17 300.5", 2, [17, 300.5]),
        ("1.5D+02 -Inf", 0, [150, -math.inf]),
        ("cost = 5,lpsp=0", 0, {"cost": 5, "lpsp": 0}),
        ('{"cost": 5, "g": [1,2]}', 0, {"cost": 5, "g": [1, 2]}),
        ("cost=5 feasible=FALSE", 0, {"cost": 5, "feasible": 0}),
        ("years=25 verbose=true", 0, None),
        ("read 8,760 rows", 0, None),
        ("12:30:01", 0, None),
        ("50%", 0, None),
        ("", 0, None),
    ],
)
def test_a_line_with_one_meaning(line, expected, scores):
    assert read_scores(line, expected) == scores


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("1,070.30", 0),
        ("1,070.30", 2),
        ("1,170.30", 1),
        ("1,170.30, 0.2", 2),
        ("1,170.30 0.2", 3),
        ("-5,75", 0),
        ("5,75e3", 0),
        ("5,75;0,2", 2),
        ("1.070,30", 0),
        ("1,234,567", 0),
        ("12,34,567.5", 0),
        ("1 070.30", 0),
        ("1\N{NARROW NO-BREAK SPACE}170", 0),
        ("1'070.30", 0),
        ("$1,070.30", 0),
        ("1.070.300", 0),
        ("cost=1,070.30", 0),
        ("cost=5,75 lpsp=0,2", 2),
        ("cost=5 cost=6", 0),
        ('{"cost": 5,75}', 0),
        ('{"cost": 5, "cost": 6}', 0),
    ],
)
def test_a_line_with_two_is_refused_with_its_text(line, expected):
    with pytest.raises(Stopped) as refusal:
        read_scores(line, expected)
    assert line in str(refusal.value)


def test_na_is_no_number():
    assert math.isnan(read_scores("NA", 0)[0])


def program(*lines, before=""):
    loop = "\n ".join(
        [f"import random, sys, time\n{before}\nfor line in sys.stdin:", "a = int(line)", *lines]
    )
    return [sys.executable, "-S", "-u", "-c", loop]


@pytest.fixture
def started():
    """Takes note of a program, to end it after the test."""
    processes = []

    def note(function):
        processes.append(function._process)
        return function

    yield note
    for process in processes:
        process.kill()
        process.wait()
        process.stdin.close()


def ask_all(function):
    answers = [answer_of(function, [a]) for a in range(5)]
    function.check_in_step()
    return answers


@pytest.mark.parametrize(
    "words",
    [
        program("print(a)", before="print(8760)"),
        program("print('8760\\n2' if a == 2 else a)"),
        program("if a == 2: print('hours=8760')", "time.sleep(0.02)", "print(a)"),
        program("if a == 4: print(8760)", "time.sleep(0.02)", "print(min(a, 1))"),
        program("print(a)", "if a == 4: time.sleep(0.02); print(8760)"),
        program("if a == 3: print('Error: retrying')", "time.sleep(0.02)", "print(a)"),
    ],
)
def test_a_line_too_many_is_found_whenever_it_comes(words, started):
    with pytest.raises(Stopped, match="more lines of numbers"):
        ask_all(started(ExternalProgram(words)))


def test_a_number_within_json_of_several_lines_is_no_answer(started):
    words = program("print(json.dumps({'cost': 5, 'g': [a]}, indent=1))", before="import json")
    with pytest.raises(Stopped, match="spans several lines"):
        ask_all(started(ExternalProgram(words)))


def test_a_byte_order_mark_does_not_hide_an_answer(started):
    words = program("sys.stdout.buffer.write(b'\\xef\\xbb\\xbf5\\n')", "break")
    assert answer_of(started(ExternalProgram(words)), [0]) == {0: 5}


def test_talk_and_random_answers_are_no_stray_lines(started, monkeypatch):
    monkeypatch.setattr("gridgap.models.function.programs.DUE_WITHIN_S", 0.0)
    talking = program("print('step', a)", "print(a)", "print('done in 3 s')")
    assert ask_all(started(ExternalProgram(talking))) == [{0: a} for a in range(5)]
    assert len(ask_all(started(ExternalProgram(program("print(random.random())"))))) == 5


def test_answers_that_a_stray_line_has_shifted_are_neither_reported_nor_kept():
    words = program("if a == 1: print(8760)", "time.sleep(0.01)", "print(abs(a - 3))")
    problem = gridgap.load({"model": {"command": words, "variables": {"a": {"max": 9}}}})
    for _ in ("begun", "resumed"):
        with pytest.raises(gridgap.InputError, match="more lines of numbers"):
            gridgap.solve(problem, out="study")
    others = [0, *range(2, 10)]
    assert problem.evaluate([[a] for a in others]).objective.tolist() == [abs(a - 3) for a in others]


@pytest.mark.parametrize(
    ("text", "signature"),
    [
        ("function y = cost(x)", ("cost", ["y"])),
        (
            "% function z = old(x)\n%{\nfunction\n%}\n\nfunction [f, ... both\n g]=plant(x)",
            ("plant", ["f", "g"]),
        ),
        ("\ufefffunction show(x) % coût", ("show", [])),
        ("1;\nfunction y = cost(x)", None),
    ],
)
def test_the_signature_of_an_octave_file(text, signature):
    Path("any.m").write_text(text, encoding="utf-8")
    assert signature_in(Path("any.m")) == signature


@needs_octave
def test_several_outputs_of_a_file_that_octave_cannot_find_by_its_name(started):
    Path("private").mkdir()
    Path("private/price.m").write_text("function y = price()\n y = 3;\nend\n")
    file = Path("2024 MARK's-NAME.m").absolute()
    file.write_text(
        "function [cost, g, note] = plant(x)\n cost = price() * x(1);\n if x(1) == 0, cost = NA; return; end\n"
        " g = [x(1), -2, 7]; note = 'fine';\nend\n"
    )
    function = started(Octave(file, expected=2))
    answer = answer_of(function, [2])
    assert (answer[0], answer[1]) == (6, NumberArray(3, -2, 7))
    assert math.isnan(answer_of(function, [0])[0])


@needs_octave
def test_an_octave_output_is_limited_by_its_own_name_and_a_later_function_is_refused():
    Path("two.m").write_text(
        "function [y, short, feasible] = two(x)\n y = 10 + x(1); short = 4 - x(1); feasible = true;\nend\n"
        "function y = other(x)\n y = 0;\nend\n"
    )
    model = {"function": "two.m:two", "variables": {"a": {"max": 9}}, "limits": {"short": {"max": 0}}}
    solution = gridgap.solve({"model": model})
    assert (
        solution.cost == 14
        and '"feasible" as an output that model.scores does not name' in solution.warnings[0]
    )
    with pytest.raises(gridgap.InputError, match=r'"other" is not the first function of two\.m'):
        gridgap.load({"model": model | {"function": "two.m:other"}})


@needs_octave
def test_a_name_in_scores_never_stands_for_another_number_than_the_output_of_that_name(started):
    file = Path("plant.m").absolute()
    file.write_text(
        "function [f, lcoe, lpsp] = plant(x)\n f = {5, [5, 0.1], [5, 0.3]}{x}; lcoe = 0.3; lpsp = 0.1;\n"
        " clear functions\nend\n"
    )
    function = started(Octave(file, 2, ["cost", "lpsp"]))
    assert answer_of(function, [2]) == {0: 5, 1: 0.1}
    for design in ([1], [3]):
        with pytest.raises(Stopped, match=r'0\.1 as its output "lpsp".* which is 0\.3'):
            answer_of(function, design)
