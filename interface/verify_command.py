"""The command that checks a saved study afresh."""

from pathlib import Path
from typing import Annotated

import typer

from gridgap.exit_status import CONTRADICTED, INTERRUPTED
from gridgap.flags import JsonFlag, option


def verify(
    folder: Annotated[Path, typer.Argument(metavar="STUDY", help="A folder written by --out.")],
    time_limit: Annotated[
        float | None,
        option("Seconds for all the second proofs and runs. [default: about 60, and up to 600 where needed]"),
    ] = None,
    supplied: Annotated[
        list[Path] | None,
        option(
            "A file that the bundle left out, or a folder that holds such. Repeatable.",
            "--with",
            metavar="PATH",
        ),
    ] = None,
    case: Annotated[
        Path | None, option("The case file of a study that has no bundle.", metavar="FILE")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Check each claim of a saved study afresh. This runs the study's code."""
    from gridgap import terminal
    from gridgap.comparison.running.options import Options
    from gridgap.comparison.verification import claims
    from gridgap.progress import progress
    from gridgap.verifying import verify_with

    with progress() as display:
        options = Options(time_limit=time_limit, watch=display.watch, listen=display.listen)
        verification = verify_with(folder, options, supplied or (), case)
    if as_json:
        terminal.show_json(verification.to_dict())
    else:
        terminal.say(str(verification))
    if verification.verdict == claims.CONTRADICTED:
        raise typer.Exit(CONTRADICTED)
    if verification.interrupted:
        raise typer.Exit(INTERRUPTED)
