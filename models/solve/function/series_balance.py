"""The energy balance of a function's series: supply against demand at each step, and why the two may differ.

Few scripts keep every flow. A battery's charge and discharge often show only as the changes of its level, and dumped
power not at all. So an open balance is no fault in itself. It casts doubt only where energy comes from nowhere:

- demand is above supply in a step in which no level falls;
- a level rises in a step in which all the supply goes to the load;
- a store gives more than its level loses, or its level gains more than there is to spare.

The last needs no capacity. If a level is any multiple of the stored energy, E = C × level, then

    shortfall ≤ C × fall   in each step, and   C × rise ≤ spare   in each step.

So max(shortfall / fall) ≤ C ≤ min(spare / rise). The ratio of the two ends is the least round-trip efficiency that
fits the series, and above 1 no capacity fits.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gridgap.models.notices import Kind, Notice, Severity
from gridgap.models.parameters import Flags, Floats
from gridgap.models.solve.function.named_series import NamedSeries, conversion, energy_unit, is_energy

#: Each flow may be off by this share of the largest. Single precision has about a tenth of it.
ROUNDING = 1e-6
#: A script that rounds its series keeps one of these numbers of decimals. Fewer are taken for exact values.
_DECIMALS = (2, 3, 4, 5)
#: A store may seem to make this share of energy before it is doubted.
_MARGIN = 1e-3
_HOURS_IN_A_YEAR = (8760, 8784)


class Imbalance(NamedTuple):
    """The steps in which one side of the balance is above the other."""

    steps: int
    energy: float
    worst_step: int | None  # from 0
    worst: float  # the difference in that step, as a power


@dataclass(frozen=True, eq=False)
class SeriesBalance:
    residual: Floats  # supply less demand at each step, as a power
    surplus: Imbalance  # supply above demand
    shortfall: Imbalance  # demand above supply
    unknown_steps: int  # in which a flow is NaN or infinite
    #: None if it closes. A note if what is left over is as a right script would leave it, and else a warning.
    finding: Notice | None

    @property
    def closes(self) -> bool:
        return self.finding is None

    def to_dict(self) -> dict[str, Any]:
        return {
            "closes": self.closes,
            "surplus": self.surplus._asdict(),
            "shortfall": self.shortfall._asdict(),
            "unknown_steps": self.unknown_steps,
            "finding": self.finding and str(self.finding),
        }


class _Cause(NamedTuple):
    text: str
    casts_doubt: bool


def _rounding_of(values: Floats) -> float:
    """How far each value may lie from the one that the script had before it rounded, or would have in theory."""
    finite = values[np.isfinite(values)]
    error = ROUNDING * np.abs(finite).max(initial=0.0)
    if np.array_equal(finite, finite.round(_DECIMALS[0] - 1)):
        return error
    kept = next((count for count in _DECIMALS if np.array_equal(finite, finite.round(count))), None)
    return error if kept is None else error + 0.5 * 10.0**-kept


def _amount(number: float, unit: str) -> str:
    return f"{number:,.0f} {unit}".strip() if number >= 1000 else f"{number:.3g} {unit}".strip()


def _steps(count: int) -> str:
    return "1 step" if count == 1 else f"{count:,} steps"


def _imbalance(excess: Floats, where: Flags, step_hours: float) -> Imbalance:
    if not where.any():
        return Imbalance(0, 0.0, None, 0.0)
    worst = int(np.argmax(np.where(where, excess, 0.0)))
    return Imbalance(int(where.sum()), float(excess[where].sum() * step_hours), worst, float(excess[worst]))


def _possible_changes(level: NamedSeries) -> list[Floats]:
    """In each step. A level with one value a step may be that at its end or at its start, and leaves one unknown."""
    if level.start is not None:
        return [np.diff(level.values, prepend=level.start)]
    return [np.diff(level.values, prepend=np.nan), np.diff(level.values, append=np.nan)]


class _Ledger:
    """All flows are powers in `unit`. The first demand is the load."""

    def __init__(
        self,
        supplies: Sequence[NamedSeries],
        demands: Sequence[NamedSeries],
        levels: Sequence[NamedSeries],
        stated_step_hours: float | None,
    ) -> None:
        self.levels = levels
        self.unit = demands[0].unit
        self.step_hours = stated_step_hours or 1.0
        steps = len(demands[0].values)
        self.step_is_in_doubt = stated_step_hours is None and steps not in _HOURS_IN_A_YEAR

        inflows = np.array([flow.values for flow in supplies] + [-flow.values for flow in demands])
        # A load that was read with few decimals is exact, so decimals count only if every flow has few.
        self.rounding = len(inflows) * _rounding_of(inflows)
        self.is_known = np.isfinite(inflows).all(axis=0)
        self.residual = np.where(self.is_known, inflows.sum(axis=0), np.nan)
        self.has_surplus = self.residual > self.rounding
        self.has_shortfall = self.residual < -self.rounding
        #: All that the load does not take, and so the most that a store can get.
        self.spare = np.maximum(inflows, 0.0).sum(axis=0) - np.maximum(demands[0].values, 0.0)

    def cause(self) -> _Cause:
        if not self.has_shortfall.any():
            return _Cause(
                "Every demand is met. The surplus is likely to be dumped power, losses or the charging of "
                "a store, for which the case lists no demand.",
                casts_doubt=False,
            )
        if not self.levels:
            return _Cause(
                "Either the case does not list a supply, such as a store's discharge or the unserved load, or the "
                "function creates energy. A store's level, listed in model.series, helps to tell which.",
                casts_doubt=True,
            )
        # All levels are read at the same end of a step, or else each in the only way that it can be.
        readings = [[changes[end] for changes in map(_possible_changes, self.levels)] for end in (0, -1)]
        changes = min(readings, key=lambda changes: sum(map(np.sum, self._unexplained(changes))))
        return self._cause_by_levels(changes)

    def _unexplained(self, changes: list[Floats]) -> tuple[Flags, Flags]:
        """The steps with a shortfall and no fall, and those with a rise and nothing to spare or to pass on."""
        noise = np.array([[2 * _rounding_of(level.values)] for level in self.levels])
        # A level that is rounded may hide a small fall, so a step counts only beyond what that could give.
        may_fall = ~(np.array(changes) >= 0).all(axis=0)
        rises = (np.array(changes) > noise).any(axis=0)
        is_beyond_noise = -self.residual > self._hidden_by_rounding(changes, noise)
        return self.has_shortfall & ~may_fall & is_beyond_noise, rises & ~may_fall & (self.spare <= 0)

    def _hidden_by_rounding(self, changes: list[Floats], noise: Floats) -> float:
        """The power that a fall within a level's rounding would give, going by the steps in which it clearly falls."""
        hidden = 0.0
        for change, [error] in zip(changes, noise, strict=True):
            falls = self.has_shortfall & (change < -error)
            if falls.any():
                hidden += error * float(np.median(self.residual[falls] / change[falls]))
        return hidden

    def _cause_by_levels(self, changes: list[Floats]) -> _Cause:
        names = "the level " + " or ".join(f'"{level.label}"' for level in self.levels)
        without_a_fall, without_a_source = self._unexplained(changes)
        if without_a_fall.any():
            missing = _imbalance(-self.residual, without_a_fall, self.step_hours)
            return _Cause(
                f"In {_steps(missing.steps)}, {_amount(missing.energy, energy_unit(self.unit))} of that demand is "
                f"met by nothing, as {names} does not fall. Either the case does not list a supply, such as "
                "the unserved load, or the function creates energy.",
                casts_doubt=True,
            )
        if without_a_source.any():
            return _Cause(
                f"In {_steps(int(without_a_source.sum()))}, from step {np.argmax(without_a_source):,} on, {names} "
                "rises though the load takes all the supply. Either the case does not list what fills the store, "
                "or the function creates energy.",
                casts_doubt=True,
            )
        return self._cause_by_amounts(changes, names)

    def _cause_by_amounts(self, changes: list[Floats], names: str) -> _Cause:
        """Levels in units of energy are added up. One level in any other unit has a capacity that is unknown."""
        factors = [
            conversion(level.unit, self.unit, self.step_hours) if is_energy(level.unit) else None
            for level in self.levels
        ]
        is_in_energy = None not in factors
        fits = (
            f"Supply falls short only where {names} falls, so the rest is likely to be flows that are not listed: "
            "a store's charge and discharge, and dumped power."
        )
        if not (self.has_shortfall & np.isfinite(changes).all(axis=0)).any():
            fits = (
                "Supply falls short only at an end of the series, so the function's loop may skip that step."
            )
        if not is_in_energy and len(self.levels) > 1:
            return _Cause(f"{fits} The amounts are not checked, as that needs levels in Wh or kWh.", False)

        scales = [factor or 1.0 for factor in factors]
        change = sum(scale * change for scale, change in zip(scales, changes, strict=True))
        noise = sum(
            2 * scale * _rounding_of(level.values) for scale, level in zip(scales, self.levels, strict=True)
        )
        least, most = self._capacities(np.asarray(change), noise)
        if least > most * (1 + _MARGIN):
            return _Cause(
                f"The rest goes with the changes of {names}, but that store gives back {least / most:.1%} of what it "
                "takes. Unless the case leaves out a supply or the capacity changes, the function creates energy: "
                "see where it applies the efficiencies.",
                casts_doubt=True,
            )
        if is_in_energy and (least > 1 + _MARGIN or most < 1 - _MARGIN):
            how = f"gives {least:.1%} of what its level loses"
            if least <= 1 + _MARGIN:
                how = f"gains {1 / most:.1%} of what there is to spare"
            step = ", or a step is not 1 h and model.step_hours must say so" if self.step_is_in_doubt else ""
            return _Cause(
                f"The rest goes with the changes of {names}, but that store {how}. Either the function creates "
                f"energy, or a unit in model.series is wrong{step}.",
                casts_doubt=True,
            )
        if least > 0 and np.isfinite(most):
            fits += f" They fit a store that gives back {least / most:.0%} of what it takes."
        if not is_in_energy:
            fits += " Without its capacity, only the round trip is checked."
        return _Cause(fits, casts_doubt=False)

    def _capacities(self, change: Floats, noise: float) -> tuple[float, float]:
        """The least and the most energy that one unit of the level can stand for. Rounding counts in its favour."""
        gives = self.has_shortfall & np.isfinite(change)
        takes = self.is_known & (change > noise)
        given = (-self.residual[gives] - self.rounding) / (np.maximum(-change[gives], 0.0) + noise)
        taken = (np.maximum(self.spare[takes], 0.0) + self.rounding) / (change[takes] - noise)
        return float(given.max(initial=0.0)), float(taken.min(initial=np.inf))


def balance_of(
    supplies: Sequence[NamedSeries],
    demands: Sequence[NamedSeries],
    levels: Sequence[NamedSeries],
    stated_step_hours: float | None,
) -> SeriesBalance:
    """The flows must be powers in one unit. The first demand is the load."""
    with np.errstate(all="ignore"):  # of the steps that hold NaN or an infinity
        ledger = _Ledger(supplies, demands, levels, stated_step_hours)
        surplus = _imbalance(ledger.residual, ledger.has_surplus, ledger.step_hours)
        shortfall = _imbalance(-ledger.residual, ledger.has_shortfall, ledger.step_hours)
        cause = ledger.cause() if surplus.steps or shortfall.steps else _Cause("", casts_doubt=False)
    unknown_steps = int((~ledger.is_known).sum())
    if not (cause.text or unknown_steps):
        return SeriesBalance(ledger.residual, surplus, shortfall, 0, None)

    is_a_warning = cause.casts_doubt or unknown_steps > 0
    sentences = ["The energy balance of the listed series does not close."]
    for side, imbalance in (("Supply is above demand", surplus), ("Demand is above supply", shortfall)):
        if imbalance.steps:
            worst = f" (most in step {imbalance.worst_step:,}, by {_amount(imbalance.worst, ledger.unit)})"
            sentences.append(
                f"{side} in {imbalance.steps:,} of {_steps(len(ledger.residual))}, by "
                f"{_amount(imbalance.energy, energy_unit(ledger.unit))} in all{worst if is_a_warning else ''}."
            )
    if unknown_steps:
        sentences.append(f"In {_steps(unknown_steps)} a flow is NaN or infinite, so nothing is known there.")
    if cause.text:
        sentences.append(cause.text)
    if cause.text and stated_step_hours is None:
        sentences.append("A step is taken for 1 h.")
    severity = Severity.WARNING if is_a_warning else Severity.NOTE
    finding = Notice(" ".join(sentences), Kind.FINDING, "model.series", severity)
    return SeriesBalance(ledger.residual, surplus, shortfall, unknown_steps, finding)
