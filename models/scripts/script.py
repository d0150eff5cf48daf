"""Which script is to run and up to which call, and what it needs of the process in which it runs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NoReturn, Protocol

from gridgap.models.scripts.search import Call, Declared
from gridgap.models.user_code.loader import UserCode

#: By name, in the order of a design: whether the variable takes whole numbers only.
Variables = dict[str, bool]


class Unreadable(Exception):
    """Why no problem can be taken from the script, and a way round, in words that follow its name."""


@dataclass(frozen=True)
class Script:
    file: str  # its name, in the folder of its inputs
    function: str | None = None  # for a search that is written by hand
    call: int = 1  # which call of that function, or else of an optimiser
    vector: str | None = None  # the function's argument that holds the variables
    arguments: tuple[str, ...] = ()  # of its command line
    answers: tuple[str, ...] = ()  # to its questions, in turn
    variables: Variables = field(default_factory=dict)  # the case's, once they are known
    seed: int = 0  # for the random numbers that it does not seed itself
    also: tuple[str, ...] = ()  # further functions of the same variables, each of which gives a score
    files: dict[str, str] = field(default_factory=dict)  # see `MovedFiles`
    declared: Declared | None = None  # in its first run; every other must declare the same
    #: In a first run, a script that does not come to its call is looked into: for a missing file that lies elsewhere,
    #: and for a function that it calls again and again. With no variables, only `function` is watched.
    is_rehearsal: bool = False
    is_sure_to_call_an_optimiser: bool = False


@dataclass(frozen=True)
class Resume:
    """Lets a paused script go on. The call at which it paused goes to `on_call`, whose result the script gets.

    So does each later call of the same function. `on_end` gets what the script raised, if anything, and its result is
    the reply. To reply sooner, call `Pause.finish`.
    """

    on_call: Callable[[Call], Any]
    on_end: Callable[[BaseException | None], Any]
    hears_others: bool = False  # whether `on_call` gets the calls of other optimisers and toolboxes too


class Host(Protocol):
    """The process in which the script runs."""

    def serve(self, code: UserCode) -> Resume:
        """Answer requests, until one lets the script go on."""

    def tell(self, message: Any) -> None:
        """Send a reply, outside `serve`."""

    def listen(self) -> Any:
        """Wait for what comes back."""

    def finish(self, result: Any) -> NoReturn:
        """Send a last reply, and end."""

    def fail(self, why: str) -> NoReturn: ...
