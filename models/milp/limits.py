"""The case's limits as rows of the model."""

from gridgap.models.milp.program import Linear, Program
from gridgap.models.scores import Limit
from gridgap.models.system.system import System


def _held(problem: System, limit: Limit, flows: dict[str, Linear]) -> tuple[Linear, float]:
    """What each step adds to a limited fraction, as if it were the only step, and the most that the mean may be."""
    case, per_load = problem.case, 1 / problem.case.load.power_kw.mean()
    if limit.score == "lolp":
        return flows["short"], limit.value
    if limit.score in ("elf", "lpsp"):
        return flows["unserved"] * (case.load.per_kw if limit.score == "elf" else per_load), limit.value
    if limit.score == "renewable_share":
        weights = {
            "unserved": 1 - limit.value,
            "generator": case.reach(case.generator),
            "import": case.reach(case.grid),
        }
        scale, allowed = per_load, 1 - limit.value
    else:
        weights = {"import": case.grid.co2_kg_per_kwh} if case.grid else {}
        if machine := case.generator:
            weights["generator"] = machine.fuel_l_per_kwh * machine.co2_kg_per_l
            weights["running"] = machine.idle_fuel_l_per_rated_kwh * machine.rated_kw * machine.co2_kg_per_l
        scale, allowed = case.clock.hours * problem.accounts.per_year / limit.scale, limit.value / limit.scale
    return sum(
        (flows[name] * (own * scale) for name, own in weights.items() if name in flows), Linear([])
    ), allowed


def add_limits(program: Program, problem: System, units: dict[str, Linear], flows: dict[str, Linear]) -> None:
    """Each limit is a fraction times the number of steps, which keeps its coefficients near 1."""
    for limit in problem.accounts.limits:
        if limit.score == "capital":  # which concerns the counts alone, and stays in money
            prices = dict(zip(problem.names, problem.accounts.unit_capital, strict=True))
            program.require_total(
                "limit_on_capital",
                limit.value - sum((own * units[name] for name, own in prices.items()), Linear([])),
            )
        else:
            held, allowed = _held(problem, limit, flows)
            program.require_total(f"limit_on_{limit.score}", (allowed - held).total(program.steps), "limit")
