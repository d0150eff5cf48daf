"""The process in which a function runs, so that its prints, its folder and its crashes stay its own.

It reads pickled requests. Each reply is (True, result) or, if the function cannot go on, (False, why); and then any
news of the files that the function has read.

1. First comes (target, path). The function is loaded, and the reply is a digest of the user's files.
2. (None, (designs, unvisited)) has the function called, with a reply for each design.
3. (work, given) is answered with `work(function, *given)`.
"""

import os
import pickle
import sys
from collections.abc import Callable, Iterator
from typing import IO, Any

from gridgap.models.function.answers import Stopped
from gridgap.models.function.watching import watched_answer
from gridgap.models.processes import follow, kill_descendants, kill_group

STDIN = 0
STDOUT = 1


def _results(function: Callable[..., Any], work: Any, given: tuple[Any, ...]) -> Iterator[Any]:
    if work is None:
        designs, unvisited = given
        for design in designs:
            yield watched_answer(function, design, unvisited)
    else:
        yield work(function, *given)


def serve(requests: IO[bytes], replies: IO[bytes]) -> None:
    def reply(result: Any, went_well: bool = True) -> None:
        pickle.dump((went_well, result, target.inputs.take_news()), replies)
        replies.flush()

    try:
        target, path = pickle.load(requests)
        sys.path[:] = path
        code = target.load()
        reply(target.text_digest(code))

        with code.running():
            while True:
                work, given = pickle.load(requests)
                for result in _results(code.function, work, given):
                    code.catch_up()
                    reply(result)
    except Stopped as stop:
        reply(str(stop), went_well=False)
    except (EOFError, BrokenPipeError):
        pass  # the parent has closed the channel


def main() -> None:
    # The pipes move to other descriptors, so that what the function reads or prints cannot disturb them.
    requests = os.fdopen(os.dup(STDIN), "rb")
    replies = os.fdopen(os.dup(STDOUT), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, STDIN)
    os.dup2(nowhere, STDOUT)

    follow(int(sys.argv[1]))
    serve(requests, replies)
    kill_descendants(os.getpid())
    kill_group(os.getpid())  # which this process is in
    os._exit(0)  # whatever threads the function has left running
