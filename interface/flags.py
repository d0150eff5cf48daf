"""The flags that several commands share, and how a command turns them into a case and a study's options."""

import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

if TYPE_CHECKING:
    from gridgap.comparison.running.options import Options
    from gridgap.data.documents.loaded_problem import LoadedProblem

Command = Callable[..., None]


def option(meaning: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=meaning, metavar=metavar)


CaseArgument = Annotated[
    str,
    typer.Argument(
        metavar="CASE", help="A case file, a script or a notebook, or the name of a bundled case."
    ),
]
SetFlag = Annotated[
    list[str] | None, option("Replace a value of the case. Repeatable.", "--set", metavar="KEY=VALUE")
]
JsonFlag = Annotated[bool, option("Print one JSON object and nothing else.", "--json")]
HourlyFlag = Annotated[Path | None, option("Write the flows at every step to this CSV file.")]
PeriodFlag = Annotated[
    str | None, option("The period whose flows are shown, as 12, dull or dull:12. [default: the hardest]")
]
DesignFlag = Annotated[
    str | None,
    option(
        "The design that is drawn: a method's, or a system's rule or foresight. [default: the exact ones]"
    ),
]
DayFlag = Annotated[int | None, option("The day of the series that is drawn, from 1. [default: the hardest]")]
WeekFlag = Annotated[
    int | None, option("The week of the series that is drawn, from 1. [default: the hardest]")
]
ImportFlag = Annotated[
    list[Path] | None, option("A table of designs found elsewhere. Repeatable.", "--import")
]
OverwriteFlag = Annotated[bool, option("Replace what the target already holds.", "--overwrite")]


class StudyFlag(NamedTuple):
    """A flag that sets the field of `Options` with the same name."""

    name: str
    kind: Any  # its type
    default: Any
    option: Any  # what Typer makes of it

    @property
    def parameter(self) -> inspect.Parameter:
        annotation = Annotated[self.kind, self.option]  # type: ignore[name-defined]
        return inspect.Parameter(
            self.name, inspect.Parameter.KEYWORD_ONLY, default=self.default, annotation=annotation
        )


SEARCH_FLAGS = (
    StudyFlag(
        "methods",
        str | None,
        None,
        option("For example ga,big=ga(population=200),mealpy:GWO,mine.py:search. See gridgap methods."),
    ),
    StudyFlag("runs", int, 30, option("Runs of each stochastic method.")),
    StudyFlag("budget", int, 5000, option("Evaluations for each run.")),
    StudyFlag("seed", int, 0, option("Seed of the first run; the others count up from it.")),
)
PROOF_FLAGS = (
    StudyFlag(
        "time_limit",
        float | None,
        None,
        option("Seconds for each exact solve. [default: 600, or 60 for a MILP with on/off steps]"),
    ),
    StudyFlag(
        "gap",
        float | None,
        None,
        option("Optimal means proven within this share. [default: 1e-6, or 1e-3 with a continuous size]"),
    ),
    StudyFlag(
        "workers",
        int | None,
        None,
        option("Local processes. [default: 1, with any spare cores for the heuristics]"),
    ),
    StudyFlag("scheduler", str | None, None, option("Run on this Dask scheduler.", metavar="ADDRESS")),
    StudyFlag(
        "out",
        Path | None,
        None,
        option("Save the study, tables, figures and report here; resume it if begun."),
    ),
    StudyFlag("overwrite", bool, False, option("Replace what the target already holds.", "--overwrite")),
    StudyFlag(
        "bundle", bool, False, option("Copy the code and the data into the study, for a referee.", "--bundle")
    ),
    StudyFlag(
        "include",
        list[Path] | None,
        None,
        option("Let the bundle take what was read here, outside the case's folders. Repeatable."),
    ),
)


@dataclass(frozen=True)
class OptionsOpener:
    """The values of a command's study flags. Called, it gives them as options, while their progress is shown."""

    values: dict[str, Any]
    #: What is printed after the results.
    last_words: list[str] = field(default_factory=list)

    @property
    def time_limit(self) -> float | None:
        return self.values.get("time_limit")

    @contextmanager
    def __call__(self) -> Iterator["Options"]:
        from gridgap.comparison.running.options import Options
        from gridgap.progress import progress

        with progress() as display:
            yield Options(
                **self.values, watch=display.watch, listen=display.listen, tell_last=self.last_words.append
            )


def with_study_flags(*flags: StudyFlag) -> Callable[[Command], Command]:
    """Give a command these flags too. It receives them together, as an `OptionsOpener` in its first parameter.

    Typer reads a command's flags from its signature, so that is rewritten to list them.
    """

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**given: Any) -> None:
            from gridgap.comparison.running.options import check_bundle_request

            values = {flag.name: given.pop(flag.name) for flag in flags}
            # Loading a script may take minutes, and the options are made only after that.
            check_bundle_request(values.get("bundle", False), values.get("include"), values.get("out"))
            opener = OptionsOpener(values)
            try:
                command(opener, **given)
            finally:
                for text in opener.last_words:
                    print(text, file=sys.stderr)

        _opener, *parameters = inspect.signature(command).parameters.values()
        parameters += [flag.parameter for flag in flags]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def load_case(case: str, settings: list[str] | None, time_limit: float | None = None) -> "LoadedProblem":
    """The case with the values of `--set`. Its warnings are printed at once, before any long work."""
    from gridgap.data.documents.command_line import parse_settings
    from gridgap.data.documents.loading import load
    from gridgap.models.tracing_time import loaded_within
    from gridgap.terminal import warn

    problem = loaded_within(time_limit, lambda: load(case, parse_settings(settings or [])))
    warn(problem.warnings)
    return problem
