"""Answers a script's questions from a list, since nobody sits at its process.

A question is a call of `input`, or one of tkinter's dialogs. No window opens, so no display is needed.
"""

import builtins
import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn

from gridgap.models.scripts.import_hook import ImportHook

#: Ends the script, with the reason in words that follow its name.
Refusal = Callable[[str], NoReturn]

_YES_OR_NO = {"yes": True, "no": False}


class _Respondent:
    """Gives each answer once, in turn."""

    def __init__(
        self, answers: Sequence[str], folder: Path, place: Callable[[], str], refuse: Refusal
    ) -> None:
        self._answers = answers
        self._place = place
        self._refuse = refuse
        self._folder = folder
        self._given = 0
        #: A file dialog often has no title, and a message just before it says what to choose.
        self._latest_message = ""

    def _next(self, wanted: str, question: object, read: Callable[[str], Any]) -> Any:
        question = str(question or self._latest_message).strip()
        asks = f"asks for {wanted} at {self._place()}" + (f' ("{question}")' if question else "")
        self._latest_message = ""
        self._given += 1
        if self._given > len(self._answers):
            self._refuse(
                f"{asks}, and nobody is there to answer. That is its question {self._given}. List the answers to "
                'all of them in model.answers, in order, as in answers = ["2", "load.csv"].'
            )
        answer = self._answers[self._given - 1]
        try:
            return read(answer)
        except (KeyError, ValueError):
            self._refuse(f'{asks}, but entry {self._given} of model.answers is "{answer}".')

    def typed(self, prompt: object = "") -> str:
        return self._next("input", prompt, str)

    def _whole_path(self, answer: str) -> str:
        """An empty answer cancels the dialog."""
        return answer and os.path.normpath(os.path.join(self._folder, answer))

    def path(self, title: str = "", **_: Any) -> str:
        return self._next("a path", title, self._whole_path)

    def paths(self, title: str = "", **_: Any) -> tuple[str, ...]:
        answer = self._next("paths, a line for each", title, str)
        return tuple(map(self._whole_path, answer.splitlines()))

    def opened_file(self, mode: str = "r", title: str = "", **_: Any) -> Any:
        path = self.path(title)
        return open(path, mode) if path else None

    def value(self, wanted: str, kind: type, title: str = "", prompt: str = "", **_: Any) -> Any:
        return self._next(wanted, prompt or title, kind)

    def agrees(self, title: str = "", message: str = "", **_: Any) -> bool:
        return self._next('"yes" or "no"', message or title, lambda answer: _YES_OR_NO[answer.lower()])

    def yes_or_no(self, title: str = "", message: str = "", **_: Any) -> str:
        return "yes" if self.agrees(title, message) else "no"

    def told(self, title: str = "", message: str = "", **_: Any) -> str:
        self._latest_message = message or title
        return "ok"


def _dialogs(respondent: _Respondent) -> dict[str, dict[str, Any]]:
    """By tkinter's module, and then by the function's name."""
    paths = ("askopenfilename", "asksaveasfilename", "askdirectory")
    questions = ("askyesno", "askyesnocancel", "askokcancel", "askretrycancel")
    return {
        "filedialog": {
            **dict.fromkeys(paths, respondent.path),
            "askopenfilenames": respondent.paths,
            "askopenfile": respondent.opened_file,
            "asksaveasfile": partial(respondent.opened_file, mode="w"),
        },
        "simpledialog": {
            "askstring": partial(respondent.value, "a line of text", str),
            "askinteger": partial(respondent.value, "a whole number", int),
            "askfloat": partial(respondent.value, "a number", float),
        },
        "messagebox": {
            **dict.fromkeys(("showinfo", "showwarning", "showerror"), respondent.told),
            **dict.fromkeys(questions, respondent.agrees),
            "askquestion": respondent.yes_or_no,
        },
    }


class _RootWindow:
    """Scripts make one only to hide it, before they open a dialog. Each of its methods does nothing."""

    def __init__(self, *_: Any, **__: Any) -> None:
        pass

    def __getattr__(self, name: str) -> Callable[..., None]:
        if name == "tk":  # which every widget asks its parent for
            raise AttributeError(
                "gridgap opens no window with widgets. Name a script that needs only dialogs"
            )
        return lambda *_, **__: None


def answer_with(answers: Sequence[str], folder: Path, hook: ImportHook, refuse: Refusal) -> None:
    """From now on, in this process. A dialog's path counts from `folder`."""
    respondent = _Respondent(answers, folder, hook.sources.place, refuse)
    builtins.input = respondent.typed
    hook.replace("tkinter", "Tk", lambda _: _RootWindow)
    for module, functions in _dialogs(respondent).items():
        hook.after_import(f"tkinter.{module}", partial(_put_in, functions))


def _put_in(functions: Mapping[str, Callable[..., Any]], module: ModuleType) -> None:
    vars(module).update(functions)
