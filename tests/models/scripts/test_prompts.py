"""A script's questions are answered from a list."""

import builtins
import sys
from unittest import mock

import pytest

from gridgap.models.scripts.import_hook import ImportHook
from gridgap.models.scripts.prompts import answer_with
from gridgap.models.scripts.sources import Sources

pytest.importorskip("tkinter")

HEADING = """
import tkinter as tk
import tkinter.simpledialog
from tkinter import messagebox
from tkinter.filedialog import *
root = tk.Tk()
root.withdraw()
root.attributes("-topmost", True)
"""


class Refused(Exception):
    pass


def refuse(why):
    raise Refused(why)


@pytest.fixture
def asked(tmp_path):
    """The value of an expression in a script that gets these answers."""

    def run(expression, *answers):
        names = {}
        with (
            mock.patch.dict(sys.modules),
            mock.patch.object(builtins, "input"),
            mock.patch.object(sys, "meta_path", sys.meta_path[:]),
        ):
            for name in [name for name in sys.modules if name.startswith("tkinter")]:
                del sys.modules[name]
            answer_with(answers, tmp_path, ImportHook(Sources(tmp_path)), refuse)
            exec(HEADING, names)
            return eval(expression, names)

    return run


@pytest.mark.parametrize(
    ("expression", "answers", "expected"),
    [
        ("input('Which? '), input()", ["2", ""], ("2", "")),
        ("messagebox.showinfo('Title', 'Go on'), input()", ["a"], ("ok", "a")),
        ("messagebox.askyesno('Title', 'Sure?'), messagebox.askquestion()", ["No", "yes"], (False, "yes")),
        (
            "tk.simpledialog.askinteger('Title', 'Years'), tk.simpledialog.askfloat('', '')",
            ["25", ".5"],
            (25, 0.5),
        ),
        ("askopenfilename(parent=root), askopenfile()", ["", ""], ("", None)),
    ],
)
def test_each_question_takes_the_next_answer(asked, expression, answers, expected):
    assert asked(expression, *answers) == expected


def test_a_dialog_gives_a_whole_path(asked, tmp_path):
    (tmp_path / "load.csv").write_text("7")
    assert asked("askopenfilename(title='Load')", "load.csv") == str(tmp_path / "load.csv")
    assert asked("askdirectory()", str(tmp_path.parent)) == str(tmp_path.parent)
    assert asked("askopenfilenames()", "a\nb") == (str(tmp_path / "a"), str(tmp_path / "b"))
    with asked("askopenfile()", "load.csv") as file:
        assert file.read() == "7"


def test_a_question_with_no_answer_is_quoted(asked):
    with pytest.raises(Refused, match=r'a path at .* \("Open the load"\).*question 2.*model.answers'):
        asked("input(), messagebox.showinfo('Title', 'Open the load'), askopenfilename()", "1")


def test_an_answer_of_the_wrong_kind_is_refused(asked):
    with pytest.raises(Refused, match=r'"yes" or "no".*entry 1 of model.answers is "load.csv"'):
        asked("messagebox.askyesno()", "load.csv")


def test_a_window_of_the_scripts_own_is_refused(asked):
    with pytest.raises(AttributeError, match="opens no window"):
        asked("tk.Button(root)")
