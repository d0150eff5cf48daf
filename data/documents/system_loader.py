"""From the case of a system to its problem, over all its scenarios."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from gridgap.data.documents.case_file import CaseFile
from gridgap.data.documents.document import Document, OpenedDocument, override
from gridgap.data.documents.loaded_problem import LoadedProblem
from gridgap.data.documents.provenance import origins, provenance
from gridgap.data.documents.scenario_loader import ScenarioLoader
from gridgap.data.documents.scenarios import (
    Variant,
    drawn_variants,
    forbidden_differences,
    named_variants,
    too_many,
    warnings_of_hidden_overrides,
)
from gridgap.data.series.reader import SeriesReader
from gridgap.data.size_limits import MAX_PERIOD_STEPS, MAX_PERIODS
from gridgap.data.validation import validate
from gridgap.models.errors import InputError
from gridgap.models.notices import Kind, Notice, Severity
from gridgap.models.solve.system.problem import SystemProblem
from gridgap.models.system.case import Case, Scenario, Uncertainty
from gridgap.models.system.plausibility import warnings_of_scenario
from gridgap.models.system.plausibility.horizon import warnings_of_periods
from gridgap.models.system.system import System
from gridgap.models.system.years import yearly_changes
from gridgap.models.user_code.inputs import Inputs

#: A warning names so many of the scenarios that it holds for.
_SCENARIOS_NAMED = 5


class LoadedSystem(LoadedProblem, SystemProblem):
    """A system that remembers what reading its files showed: for the likeliest scenario, if it has several."""

    def __init__(self, case: Case, case_file: CaseFile, loader: ScenarioLoader, inputs: list[Inputs]) -> None:
        SystemProblem.__init__(self, case)
        self.remember(case_file)
        self.series = loader.series.aligned
        self.curve_notes = loader.curve_notes
        self.readings = {key: loader.series.reading(key) for key in self.series}
        self.origins = origins(case, case_file.document, self.readings)
        self.warnings = list(warnings_of_periods(self))
        if "foresight" not in self.dispatches:
            self.warnings.append(
                Notice(f"There is no optimum with foresight: {self.no_foresight}", Kind.INPUT)
            )
        self._reader = loader.reader
        for of_one_function in inputs:  # now that the rules and the accounts are traced
            of_one_function.finish_loading()
        self.inputs = inputs

    def __getstate__(self) -> dict[str, Any]:
        """The files' cells stay behind, and so does a rule's code, of which the trace is enough."""
        document = self.document
        if callable(document.get("operation", {}).get("rule")):
            document = override(document, {"operation.rule": self.trace}, self.folders)
        return super().__getstate__() | {"_reader": SeriesReader(), "document": document}

    def report(self) -> dict[str, Any]:
        return super().report() | {
            "steps": self.case.clock.steps,
            "step_hours": self.case.clock.step_hours,
            "site": self.case.site.model_dump(),
            "rule": self.trace.name,
            "periods": [period.name for period in self.horizon.periods],
            "variable_steps": {
                name: self.spans[name].step for name in self.variables if self.spans[name].step
            },
            "series": self.readings,
            "power_curves": {
                key: list(map(_with_severity, notes)) for key, notes in self.curve_notes.items()
            },
            "provenance": provenance(self.document),
        }

    def _changed(self, overrides: Mapping[str, Any]) -> "LoadedSystem":
        document = override(self.document, overrides, self.folders)
        return load_system(
            OpenedDocument(document, self.subject, self.folders), self._reader, list(overrides)
        )


def _with_severity(note: Notice) -> str:
    return str(note) if note.severity == Severity.NOTE else f"Warning: {note}"


def _warnings_of(system: System, loader: ScenarioLoader, varied: Collection[str]) -> list[Notice]:
    series = loader.series.raw
    of_reading = [
        note.at(key) for key, raw in series.items() for note in raw.notes if note.severity != Severity.NOTE
    ]
    quantities = {key: raw.quantity.quantity for key, raw in series.items()}
    return [
        *of_reading,
        *warnings_of_scenario(system, quantities, loader.unaveraged, varied),
        *loader.warnings,
    ]


def load_system(
    opened: OpenedDocument, reader: SeriesReader, overridden: Collection[str] = ()
) -> LoadedSystem:
    """`overridden` are the keys that a sweep or `--set` has changed in the document."""
    document, subject, folders = opened
    base = ScenarioLoader(document, subject, folders, reader)
    faults: list[str] = []
    of_scenarios: list[Notice] = []
    named = named_variants(document, faults, of_scenarios)
    of_scenarios += warnings_of_hidden_overrides(overridden, named)
    uncertainty = validate(Uncertainty, document.get("uncertainty", {}), "uncertainty", faults)
    if faults or uncertainty is None:
        raise InputError.listing(subject, base.faults + faults)
    if named or uncertainty.weather_years or uncertainty.seeds:
        problem = _load_scenarios(list(_plan_scenarios(base, named, uncertainty)), base, overridden)
        problem.warnings += of_scenarios
        return problem
    case = base.load()
    _check_size(case, copies=1, others=[])
    problem = LoadedSystem(case, base.case_file, base, base.inputs)
    problem.warnings = _warnings_of(problem, base, overridden) + problem.warnings
    return problem


class _PlannedScenario(NamedTuple):
    name: str
    weight: float  # those of all sum to 1
    document: Document  # of the named scenario
    set_keys: list[str]  # by which that differs from the case
    overrides: dict[str, Any]  # which pick its weather year and its seeds


def _plan_scenarios(
    base: ScenarioLoader, named: list[Variant], uncertainty: Uncertainty
) -> Iterator[_PlannedScenario]:
    """Each named scenario with each weather year and seed that its series give."""
    named = named or [Variant("", 1.0, {})]
    total_weight = sum(variant.weight for variant in named)
    folders = base.case_file.folders
    for variant in named:
        try:
            document = override(base.document, variant.overrides, folders)
        except InputError as error:
            raise InputError(f"scenarios.{variant.name}.set: {error}") from None
        loader = ScenarioLoader(document, base.subject, folders, base.reader)
        if uncertainty.weather_years or uncertainty.seeds:
            loader.read_tables()
        if loader.faults:
            raise InputError.listing(base.subject, loader.faults)
        drawn_ones = drawn_variants(document, loader.series.raw, uncertainty)
        if len(named) * len(drawn_ones) > MAX_PERIODS:  # the others are taken to be like this one
            raise too_many(len(named) * len(drawn_ones), "scenarios")
        for drawn in drawn_ones:
            name = ", ".join(filter(None, (variant.name, drawn.name)))
            weight = variant.weight * drawn.weight / total_weight
            yield _PlannedScenario(name, weight, document, list(variant.overrides), drawn.overrides)


def _load_scenarios(
    plans: list[_PlannedScenario], base: ScenarioLoader, overridden: Collection[str]
) -> LoadedSystem:
    folders = base.case_file.folders
    likeliest_plan = max(plans, key=lambda plan: plan.weight)
    scenarios: list[Scenario] = []
    faults: list[str] = []
    inputs: list[Inputs] = []
    names_by_warning: dict[Notice, list[str]] = {}
    for plan in plans:
        document = override(plan.document, plan.overrides, folders)
        loader = ScenarioLoader(document, f"{base.subject}, in scenario {plan.name},", folders, base.reader)
        case = loader.load()
        # Those still to come are taken to be like this one, so that too large a case is refused at once.
        _check_size(
            case, copies=len(plans) - len(scenarios), others=[scenario.case for scenario in scenarios]
        )
        system = System(case, one_period=True)
        inputs += loader.inputs
        scenarios.append(Scenario(plan.name, plan.weight, system.case))
        if plan is likeliest_plan:
            likeliest_case = system.case
            likeliest_loader = loader
        faults += forbidden_differences(plan.name, case, scenarios[0].case)
        for warning in _warnings_of(system, loader, [*overridden, *plan.set_keys]):
            names_by_warning.setdefault(warning, []).append(plan.name)
    if faults:
        raise InputError.listing(base.subject, faults)

    warnings = [_naming_scenarios(warning, names, len(plans)) for warning, names in names_by_warning.items()]
    labels = {key: label for scenario in scenarios for key, label in scenario.case.data_labels.items()}
    case = replace(likeliest_case, scenarios=tuple(scenarios), data_labels=labels)
    problem = LoadedSystem(case, base.case_file, likeliest_loader, inputs)
    problem.warnings = warnings + problem.warnings
    return problem


def _naming_scenarios(warning: Notice, names: list[str], scenario_count: int) -> Notice:
    if len(names) == scenario_count:
        return warning
    where = "; ".join(names[:_SCENARIOS_NAMED])
    if len(names) > _SCENARIOS_NAMED:
        where += " and more"
    return warning.reworded(f"In {where}: {warning}")


def _check_size(case: Case, copies: int, others: list[Case]) -> None:
    cases = [case, *others]
    years = [len(yearly_changes(each)) for each in cases]
    years[0] *= copies
    if sum(years) > MAX_PERIODS:
        raise too_many(sum(years), "years in its scenarios")
    steps = sum(count * each.clock.steps for count, each in zip(years, cases, strict=True))
    if steps > MAX_PERIOD_STEPS:
        raise InputError(
            f"The case's periods have {steps:,} steps, above the limit of {MAX_PERIOD_STEPS:,}. "
            "Use fewer, or longer steps."
        )
