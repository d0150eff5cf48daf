"""The errors that gridgap raises on purpose, and the wording they share."""

import difflib
import errno
from collections.abc import Iterable, Sequence


class InputError(ValueError):
    """Bad input. The message names each cause; the command line exits with status 2."""

    faults: Sequence[str] = ()  # one by one, where the error lists them

    @classmethod
    def listing(cls, subject: str, faults: Iterable[str]) -> "InputError":
        """One error for all the faults of a file or a request."""
        unique = list(dict.fromkeys(faults))
        problems = "1 problem" if len(unique) == 1 else f"{len(unique)} problems"
        error = cls("\n  ".join([f"{subject} has {problems}:", *unique]))
        error.faults = unique
        return error


class InconsistencyError(RuntimeError):
    """Two of gridgap's own results contradict each other, so neither may be published."""

    def __str__(self) -> str:
        return f"{self.args[0]} This is an error in gridgap, not in your case. Please report it."


class StartAgain(Exception):
    """A function's trace has disagreed with it, so all that rests on the trace must be done again by calls.

    Its arguments are the function as it is shown, and the reason.
    """


def is_fault_of_the_machine(error: BaseException) -> bool:
    """Such an error says nothing of the code that met it, and the same work may succeed another time."""
    shortages = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.ENOMEM, errno.EMFILE, errno.ENFILE, errno.EIO)
    return isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno in shortages)


def first_and_rest(names: Sequence[str], shown: int) -> str:
    """As "a, b and 3 more"."""
    named = ", ".join(names[:shown])
    return f"{named} and {len(names) - shown} more" if len(names) > shown else named


def nearest_name(name: str, names: Sequence[str]) -> str | None:
    """Among names in a user's code. Those differ by their capitals, so it is sought without them."""
    by_small_letters = {option.lower(): option for option in reversed(names)}
    close = difflib.get_close_matches(name.lower(), by_small_letters, n=1)
    return by_small_letters[close[0]] if close else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest valid choice or, failing that, all of them."""
    options = list(choices)
    longer = [option for option in options if option.lower().startswith(word.lower() + "_")]
    nearest = longer or difflib.get_close_matches(word.lower(), options, n=1, cutoff=0.6)
    if nearest:
        return f'Did you mean "{nearest[0]}"?'
    return f"Choose from {', '.join(options)}." if options else "There is nothing to choose from."
