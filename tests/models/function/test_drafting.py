"""The first case that `init` writes for a function."""

from pathlib import Path

import pytest

import gridgap
from gridgap.data.templates.function_case import draft_function_case

SCRIPT = "def cost(x):\n    мощность, ёмкость = x\n    return мощность + ёмкость\n"


def test_a_script_is_read_in_the_code_page_that_it_declares():
    Path("mine.py").write_bytes(f"# coding: cp1251\n{SCRIPT}".encode("cp1251"))
    text, _ = draft_function_case(Path("case.toml"), "mine.py:cost")
    assert "мощность" in text and "ёмкость" in text


@pytest.mark.parametrize("head", ["", "# coding: klingon\n", "\n\n\n"])
def test_one_that_python_cannot_read_is_refused(head):
    Path("mine.py").write_bytes(f"{head}{SCRIPT}".encode("cp1251"))
    with pytest.raises(gridgap.InputError, match=r"mine\.py.*encoding"):
        draft_function_case(Path("case.toml"), "mine.py:cost")
