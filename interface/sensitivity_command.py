"""The command that proves an optimum again with each parameter moved."""

from typing import Annotated

from gridgap.flags import (
    PROOF_FLAGS,
    CaseArgument,
    JsonFlag,
    OptionsOpener,
    SetFlag,
    load_case,
    option,
    with_study_flags,
)


@with_study_flags(*PROOF_FLAGS)
def sensitivity(
    open_options: OptionsOpener,
    case: CaseArgument,
    by: Annotated[str, option("How far each parameter is moved, as 20% or 0.2.", metavar="SHARE")] = "20%",
    parameters: Annotated[
        list[str] | None,
        option(
            "A function's parameters, or a system's dotted keys. [default: a function's numbers; a system's prices, "
            "rate and load]",
            metavar="A,B,...",
        ),
    ] = None,
    dispatch: Annotated[str, option("Which optima of a system: rule, foresight or both.")] = "rule",
    settings: SetFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Prove the optimum again with each parameter moved down and up, and draw a tornado."""
    from gridgap import api, terminal
    from gridgap.comparison.running import sensitivity as running
    from gridgap.comparison.running.moves import share_of_a_move
    from gridgap.study_commands import show_study

    share = share_of_a_move(by)  # before the case is loaded, which may take long
    problem = load_case(case, settings, open_options.time_limit)
    already_warned = list(problem.warnings)
    with open_options() as options:
        study = running.sensitivity(problem, share, parameters or (), dispatch, options)
    terminal.warn(warning for warning in study.warnings if warning not in already_warned)
    show_study(api.published(study, options.out), as_json, options.out)
