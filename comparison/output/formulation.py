"""A case's own MILP as LaTeX, for a paper's methods."""

from gridgap.comparison.output.writers import latex_text
from gridgap.models.milp import equations
from gridgap.models.milp.formulation import Model, row_name
from gridgap.models.milp.objective import runs_of, tangent_at
from gridgap.models.system.labels import minimised
from gridgap.models.system.system import System


def _named(names: list[str]) -> str:
    return ", ".join(f"\\texttt{{{latex_text(own)}}}" for own in names)


def formulation_tex(problem: System) -> str:
    """It needs amsmath. The periods are alike in form, so each scenario's first stands for all."""
    tangent, horizon, case = tangent_at(problem, problem.low), problem.horizon, problem.case
    firsts = {run.scenario: run for run in runs_of(problem, tangent)[::-1]}
    models = [Model(problem, tangent, runs=[own]) for own in list(firsts.values())[-8:]]
    program = models[0].program
    for model in models[1:]:
        program.variables += model.program.variables
        program.constraints += model.program.constraints
    costs = [name for model in models for name, form in model.runs[0].costs.items() if form]
    variables, constraints, parts = equations.in_use(program, costs, list(map(row_name, problem.limits)))
    lead = f"{problem.name} is sized by a mixed-integer linear program of {case.clock.steps:,} steps."
    if len(horizon.periods) > 1:
        lead += f" The sizes are shared by {len(horizon.periods)} periods, each with the flows and constraints below."
        lead += (
            f" The objective is the {'worst' if horizon.worst else 'weighted mean'} over the "
            "scenarios of the discounted sum over the years."
        )
        lead += " The limits hold on the scenarios' weighted mean." * horizon.on_mean
    if case.milp.extend:
        lead += f" The function {case.milp.extend.name} adds to it what is not shown here."
    lines = [r"\subsection*{Formulation}", latex_text(lead), equations.SYMBOLS, r"\begin{itemize}"]
    lines += [
        f"\\item ${own.latex}$: {latex_text(own.doc)} ({_named(names)})." for own, names in variables.items()
    ]
    aim = (
        "The cost is minimised."
        if case.economics.minimises_cost
        else f"What is minimised is {minimised(case.economics)}."
    )
    lines += [r"\end{itemize}", latex_text(f"{aim} The cost is the sum of these parts.")]
    for title, entries in (
        ("", parts),
        ("The constraints hold in every step, or once where they sum over the steps.", constraints),
    ):
        lines += ["", title]
        for own, names in entries.items():
            lines += [
                "",
                f"\\noindent {latex_text(own.doc)} ({_named(names)}):",
                f"\\begin{{equation}}{own.latex}\\end{{equation}}",
            ]
    return "\n".join(["{\\raggedright", *lines, "\\par}"]) + "\n"
