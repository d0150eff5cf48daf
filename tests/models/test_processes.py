"""No process outlives the one that started it, however either ends."""

import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from support.processes import wait_until

import gridgap

#: It starts a program in a session of its own, and then never lets go of Python's lock.
STUCK = """
import itertools, subprocess, sys
from pathlib import Path

def work(*_):
    subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(100)"], start_new_session=True)
    Path("started").touch()
    sum(itertools.repeat(1, 10**11))
"""
AS_A_FUNCTION = "gridgap.load({'model': {'function': 'stuck.py:work', 'variables': {'a': {'max': 9}}}})"
ON_A_WORKER = (
    "gridgap.compare({'model': {'function': lambda x: x[0], 'variables': {'a': {'max': 9}}, 'record': False}},"
    " ['stuck.py:work'], runs=2, workers=2)"
)


def have_ended(processes):
    try:
        return all(
            not process.is_running() or process.status() == psutil.STATUS_ZOMBIE for process in processes
        )
    except psutil.NoSuchProcess:
        return False  # one has ended just now


@pytest.mark.parametrize("call", [AS_A_FUNCTION, ON_A_WORKER], ids=["function", "worker"])
def test_a_compiled_loop_and_its_programs_end_when_gridgap_is_killed(call):
    Path("stuck.py").write_text(STUCK)
    with subprocess.Popen([sys.executable, "-c", f"import gridgap; {call}"]) as command:
        try:
            wait_until(Path("started").exists)
            family = psutil.Process(command.pid).children(recursive=True)
        finally:
            command.kill()
    assert len(family) >= 2
    wait_until(lambda: have_ended(family))


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
def test_the_programs_of_a_function_that_crashes_end_too():
    Path("crash.py").write_text(
        "import os, subprocess\n"
        "def cost(x):\n"
        "    open('id', 'w').write(str(subprocess.Popen(['sleep', '100']).pid))\n"
        "    os._exit(3)\n"
    )
    with pytest.raises(gridgap.InputError, match="exit status 3"):
        gridgap.load({"model": {"function": "crash.py:cost", "variables": {"a": {"max": 9}}}})
    program = int(Path("id").read_text())
    wait_until(lambda: not psutil.pid_exists(program) or have_ended([psutil.Process(program)]))


@pytest.mark.skipif(sys.platform == "win32", reason="needs a shell")
def test_a_program_that_an_algorithm_starts_ends_with_the_command_and_one_of_the_shells_does_not():
    Path("mine.py").write_text(
        "import subprocess\n"
        "def cost(x):\n"
        "    return x[0]\n"
        "def search(bounds, evaluate, rng):\n"
        "    open('its', 'w').write(str(subprocess.Popen(['sleep', '100']).pid))\n"
        "    evaluate([1])\n"
    )
    Path("case.toml").write_text('[model]\nfunction = "mine.py:cost"\nrecord = false\nvariables.a.max = 3\n')
    script = 'sleep 100 & echo $! > shells; exec "$0" -m gridgap compare case.toml --methods mine.py:search --runs 1'
    status = subprocess.call(["sh", "-c", script, sys.executable])
    shells = psutil.Process(int(Path("shells").read_text()))
    was_spared = not have_ended([shells])
    shells.kill()
    assert (status, was_spared) == (0, True)
    its = int(Path("its").read_text())
    wait_until(lambda: not psutil.pid_exists(its) or have_ended([psutil.Process(its)]))
