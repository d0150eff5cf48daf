"""The command line: its list of commands, and how a refusal ends it.

Each command imports what it needs when it runs, so that `--help` is instant.
"""

import io
import os
import sys
from typing import Annotated

import typer

from gridgap import case_commands, sensitivity_command, study_commands, verify_command
from gridgap.exit_status import BAD_INPUT, INTERNAL_ERROR
from gridgap.models.errors import InconsistencyError, InputError

app = typer.Typer(
    help="Exact benchmarks for heuristic sizing of hybrid power systems. Try: gridgap compare sand-point",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

#: In the order in which `--help` lists them. Each function's name is the command's, and its docstring the help.
COMMANDS = (
    study_commands.compare,
    case_commands.simulate,
    study_commands.solve,
    study_commands.sweep,
    sensitivity_command.sensitivity,
    study_commands.front,
    case_commands.methods,
    study_commands.audit,
    study_commands.report,
    verify_command.verify,
    case_commands.check,
    case_commands.cases,
    case_commands.init,
)
for command in COMMANDS:
    app.command()(command)


def _version(wanted: bool) -> None:
    if wanted:
        from gridgap import __version__

        print(f"gridgap {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    has_its_own_process = context.obj
    if has_its_own_process:
        from gridgap.models.processes import leave_nothing_running

        leave_nothing_running()  # an algorithm or an extension runs here, and may start programs


def main(has_its_own_process: bool = False) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console that lacks a character shows ?, rather than fail
    try:
        app(prog_name="gridgap", obj=has_its_own_process)
    except (InputError, InconsistencyError) as error:
        print(error, file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else INTERNAL_ERROR)


def run() -> None:
    """As the command `gridgap`. Within another program, `main` leaves that program's processes alone."""
    # After each product of matrices, OpenBLAS's threads would spin for 2^26 cycles, and so fill the spare cores.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    main(has_its_own_process=True)
