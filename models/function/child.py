"""The process in which a function runs, so that its prints, its folder and its crashes stay its own.

It reads pickled requests. Each reply is (True, result) or, if the function cannot go on, (False, why); and then any
news of the files that the function has read.

1. First comes (target, path). The function is loaded, and the reply is a digest of the user's files.
2. (None, (designs, unvisited)) has the function called, with a reply for each design.
3. (work, given) is answered with `work(function, *given)`.

A script is served from within the call at which it is paused. Work that returns a `Resume` lets it go on.
"""

import os
import pickle
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import IO, Any, NoReturn

from gridgap.models.function.answers import Stopped
from gridgap.models.function.target import Target
from gridgap.models.function.watching import watched_answer
from gridgap.models.processes import follow, kill_descendants, kill_group
from gridgap.models.scripts.script import Resume
from gridgap.models.user_code.loader import UserCode

STDIN = 0
STDOUT = 1


def _results(function: Callable[..., Any], work: Any, given: tuple[Any, ...]) -> Iterator[Any]:
    if work is None:
        designs, unvisited = given
        for design in designs:
            yield watched_answer(function, design, unvisited)
    else:
        yield work(function, *given)


def _end() -> NoReturn:
    kill_descendants(os.getpid())
    kill_group(os.getpid())  # which this process is in
    os._exit(0)  # whatever threads the function has left running


class Server:
    """Nothing that it raises may reach a script, which could catch it. So it ends the process itself."""

    def __init__(self, target: Target, requests: IO[bytes], replies: IO[bytes]) -> None:
        self._target = target
        self._requests = requests
        self._replies = replies
        self._last_reply = threading.Lock()

    def _reply(self, result: Any, went_well: bool = True) -> None:
        self._replies.write(pickle.dumps((went_well, result, self._target.inputs.take_news())))
        self._replies.flush()

    def tell(self, message: Any) -> None:
        try:
            self._reply(message)
        except BrokenPipeError:
            _end()

    def listen(self) -> Any:
        try:
            return pickle.load(self._requests)
        except EOFError:
            _end()

    def finish(self, result: Any, went_well: bool = True) -> NoReturn:
        with self._last_reply, suppress(BrokenPipeError):
            self._reply(result, went_well)
        _end()

    def fail(self, why: str) -> NoReturn:
        self.finish(why, went_well=False)

    def serve(self, code: UserCode) -> Resume:
        try:
            with code.running():
                self._target.check_that_it_is_the_same(code)
                code.catch_up()
                self._reply(self._target.text_digest(code))
                return self._answer_requests(code)
        except Stopped as stop:
            self.fail(str(stop))
        except (EOFError, BrokenPipeError):
            _end()  # the parent has closed the channel
        except BaseException:
            sys.__excepthook__(*sys.exc_info())
            os._exit(1)

    def _answer_requests(self, code: UserCode) -> Resume:
        while True:
            work, given = pickle.load(self._requests)
            for result in _results(code.function, work, given):
                if isinstance(result, Resume):
                    return result
                code.catch_up()
                self._reply(result)


def main() -> None:
    # The pipes move to other descriptors, so that what the function reads or prints cannot disturb them.
    requests = os.fdopen(os.dup(STDIN), "rb")
    replies = os.fdopen(os.dup(STDOUT), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, STDIN)
    os.dup2(nowhere, STDOUT)

    follow(int(sys.argv[1]))
    try:
        target, path = pickle.load(requests)
    except EOFError:
        _end()
    sys.path[:] = path
    server = Server(target, requests, replies)
    try:
        target.run(server)
    except Stopped as stop:
        server.fail(str(stop))
