"""Other processes on this machine, which must not outlive the one that started them.

A process cannot be relied on to end itself: while compiled code holds Python's lock, none of its threads runs. And a
parent that is killed ends nothing. So each has a *guard*, a small process that runs this file and only watches.
"""

import atexit
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress

import psutil

#: A guard looks for the parent this often, in seconds.
WATCH_S = 0.1
#: After so many looks it lists the descendants, to know any that later lose their own parent. That is slower.
LOOKS_PER_LISTING = 10
#: A guard imports nothing but psutil, from the folder that is its last argument.
_START = (
    "import runpy, sys; sys.path.append(sys.argv.pop()); runpy.run_path(sys.argv.pop(), run_name='__main__')"
)


def _descendants(process: psutil.Process) -> list[psutil.Process]:
    try:
        return process.children(recursive=True)
    except psutil.Error:
        return []


def _kill_all(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def kill_descendants(process: int) -> None:
    with suppress(psutil.Error):
        _kill_all(_descendants(psutil.Process(process)))


def kill_group(leader: int) -> None:
    """Of a process that began a session of its own: all that it has started, even what has lost its parent."""
    if hasattr(os, "killpg"):
        with suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def _start_guard(*arguments: object) -> subprocess.Popen[bytes]:
    psutil_folder = os.path.dirname(os.path.dirname(psutil.__file__))
    return subprocess.Popen(
        [sys.executable, "-I", "-S", "-B", "-c", _START, *map(str, arguments), __file__, psutil_folder],
        stdin=subprocess.PIPE,  # which closes when this process ends, however it does
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,  # a signal to the command's whole group must not end the guard first
    )


def follow(parent: int) -> None:
    """From now on this process ends when the parent does, and all that it has started ends when it does."""
    atexit.register(_dismiss, _start_guard("child", parent, os.getpid()))


def leave_nothing_running() -> None:
    """For the command's own process: what it starts from now on ends when it does.

    Its group and its present children are the shell's, such as a `tee` that takes its output.
    """
    inherited = [child.pid for child in psutil.Process().children()]
    guard = _start_guard("command", os.getpid(), *inherited)
    atexit.register(guard.communicate, b"end")  # closing the pipe is not enough while a fork holds it too


def _dismiss(guard: subprocess.Popen[bytes]) -> None:
    """At an orderly end, the process clears up by itself."""
    kill_descendants(os.getpid())
    guard.communicate()


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _end_of_the_pipe() -> threading.Event:
    """Is set when the guarded process ends, or is about to."""
    has_ended = threading.Event()

    def wait_for_the_end() -> None:
        os.read(sys.stdin.fileno(), 1)
        has_ended.set()

    threading.Thread(target=wait_for_the_end, daemon=True).start()
    return has_ended


def _guard_child(parent_id: int, guarded_id: int) -> None:
    """Wait until either process has ended. Then kill the guarded one, and all that it has started."""
    has_ended = _end_of_the_pipe()
    # On Windows a virtual environment starts Python through a launcher, which must last as long as this does.
    myself = psutil.Process()
    spared = {myself.pid, myself.ppid()} - {guarded_id}
    family: list[psutil.Process] = []
    with suppress(psutil.Error):
        guarded = psutil.Process(guarded_id)
        family = [guarded]
        parent = psutil.Process(parent_id)
        looks = 0
        while _is_alive(parent) and _is_alive(guarded) and not has_ended.wait(WATCH_S):
            looks += 1
            if looks % LOOKS_PER_LISTING == 0:
                family = list({*filter(_is_alive, family), *_descendants(guarded)})

    latest = [descendant for member in family for descendant in _descendants(member)]
    _kill_all([process for process in (*family, *latest) if process.pid not in spared])
    kill_group(guarded_id)


def _clears_up(process: psutil.Process) -> bool:
    """A guard, or the tracker of a pool's semaphores. Each ends by itself once it has done so."""
    try:
        return any(word == _START or "resource_tracker" in word for word in process.cmdline())
    except psutil.Error:
        return False


def _guard_command(command_id: int, *inherited_ids: int) -> None:
    """Wait until the command has ended. Then kill what it has started."""
    has_ended = _end_of_the_pipe()
    command = psutil.Process(command_id)
    started: set[psutil.Process] = set()

    def list_them() -> None:
        with suppress(psutil.Error):
            started.update(child for child in command.children() if child.pid not in inherited_ids)
        started.difference_update([process for process in started if not _is_alive(process)])
        started.update([descendant for process in started for descendant in _descendants(process)])

    while _is_alive(command) and not has_ended.wait(WATCH_S * LOOKS_PER_LISTING):
        list_them()
    list_them()
    _kill_all([process for process in started if not _clears_up(process)])


if __name__ == "__main__":
    _watch = _guard_command if sys.argv[1] == "command" else _guard_child
    _watch(*map(int, sys.argv[2:]))
