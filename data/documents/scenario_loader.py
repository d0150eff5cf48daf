"""From the document of one scenario to its case. Every fault is found before any is reported."""

from pathlib import Path
from typing import Any

from gridgap.data.documents.case_file import read_case_file
from gridgap.data.documents.document import Document
from gridgap.data.documents.provenance import provenance_faults
from gridgap.data.documents.scenario_series import ScenarioSeries
from gridgap.data.documents.system_checks import (
    GivenTable,
    given_tables,
    has_users_accounts,
    named_tables,
    operation_faults,
    reliability_faults,
    score_faults,
    size_limit_faults,
)
from gridgap.data.series.alignment import Timeline
from gridgap.data.series.calendar_clashes import calendar_warnings
from gridgap.data.series.reader import SeriesReader
from gridgap.data.user_code import users_code
from gridgap.data.validation import validate
from gridgap.models.errors import InputError
from gridgap.models.notices import Notice
from gridgap.models.parameters import CaseTable, Floats
from gridgap.models.solve.system.tracing_accounts import checked_accounts
from gridgap.models.system.case import GROUPS, TABLES, Case, Limits, OperationSettings, RuleSeries
from gridgap.models.system.dispatch.rules.trace import RuleTrace
from gridgap.models.system.extension import Extension
from gridgap.models.system.site import Site, Time
from gridgap.models.user_code.inputs import Inputs
from gridgap.models.user_code.loader import UserCode

#: These are required of a component, unless the user's accounts have the prices.
_PRICE_KEYS = ("capital", "fuel_price_per_l")


class ScenarioLoader:
    def __init__(
        self, document: Document, subject: str, folders: tuple[Path, ...], reader: SeriesReader
    ) -> None:
        self.document = document
        self.subject = subject
        self.reader = reader
        self.faults: list[str] = []
        known = [*TABLES, *GROUPS, "series", "scenarios"]
        self.case_file = read_case_file(document, subject, folders, known, self.faults)
        self.series = ScenarioSeries(reader, self.faults)
        self.curve_notes: dict[str, list[Notice]] = {}
        self.warnings: list[Notice] = []
        #: The case on the steps of its finest series, where its own steps are longer.
        self.unaveraged: Case | None = None
        self.inputs: list[Inputs] = []  # of each piece of the user's code
        # The series need these two first. Their faults are listed later, with those of the other tables.
        self._site = validate(Site, document.get("site", {}), "site", faults=[]) or Site()
        self._time = validate(Time, document.get("time", {}), "time", faults=[]) or Time()

    def read_tables(self) -> dict[str, CaseTable | None]:
        """By dotted key, with None for one that has faults. This reads their series too, but does not line them up."""
        for name, given in named_tables(self.document, "series", self.faults).items():
            self.series.read(f"series.{name}", given, RuleSeries.series_keys()["values"], self._site)
        return {table.key: self._read_table(table) for table in given_tables(self.document, self.faults)}

    def load(self) -> Case:
        tables = self.read_tables()
        self.faults += reliability_faults(self.document)
        if isinstance(limits := tables.get("limits"), Limits):
            self.faults += size_limit_faults(limits, self.document)
        if isinstance(operation := tables.get("operation"), OperationSettings):
            self.faults += operation_faults(operation, list(tables))
            tables["operation"] = self._with_rule_loaded(operation)
        site, timeline = self.series.line_up(self._site, self._time)
        if timeline:
            self.series.check_aligned(site, timeline)
        if not self.faults:  # it takes the document to be well formed
            self.faults += provenance_faults(self.document, self.case_file.top_level.provenance)
        if self.faults or timeline is None:
            raise InputError.listing(self.subject, self.faults)

        case = self._case_on(timeline, self.series.aligned, tables, site)
        self.series.remark_on_outputs(case, timeline)
        try:
            case = self._with_code_loaded(case)
        except InputError as error:
            raise InputError.listing(self.subject, [str(error)]) from None
        if faults := list(score_faults(case, self.document)):
            raise InputError.listing(self.subject, faults)
        self.warnings += calendar_warnings(timeline, self.series.aligned)
        if finest := timeline.finest():
            self.unaveraged = self._case_on(finest, self.series.on_steps_of(finest), tables, site)
        return case

    def _case_on(
        self, timeline: Timeline, arrays: dict[str, Floats], tables: dict[str, CaseTable | None], site: Site
    ) -> Case:
        with_arrays: dict[str, Any] = {
            key: self.series.put_into(key, table, timeline.clock, arrays)
            for key, table in tables.items()
            if table
        }
        return Case.of(
            with_arrays | {"site": site},
            name=self.case_file.top_level.name,
            clock=timeline.clock,
            data_labels={key: raw.label for key, raw in self.series.raw.items() if raw.label},
            outputs=self.series.outputs_kw(tables, site, timeline),
            rule_series={name: arrays[f"series.{name}"] for name in self.document.get("series", {})},
        )

    def _read_table(self, table: GivenTable) -> CaseTable | None:
        key, kind, values = table
        if not isinstance(values, dict):
            return validate(kind, values, key, self.faults)
        values = dict(values)
        if has_users_accounts(self.document):
            values = {name: 0.0 for name in _PRICE_KEYS if name in kind.model_fields} | values
        for name, series_of in kind.series_keys().items():
            if name in values:
                self.series.read(f"{key}.{name}", values[name], series_of, self._site)
        if isinstance(values.get("power_curve"), dict):
            curve_key = f"{key}.power_curve"
            notes = self.curve_notes[curve_key] = []
            values["power_curve"] = self.reader.power_curve(
                curve_key, values["power_curve"], self.faults, notes
            )
        wind = self.series.raw.get(f"{key}.speed_m_s")
        if wind and wind.height_m and "hub_height_m" in values and "measured_height_m" not in values:
            values["measured_height_m"] = wind.height_m
            wind.note(f"The format gives the wind at {wind.height_m:g} m.")
        return validate(kind, values, key, self.faults)

    def _with_rule_loaded(self, operation: OperationSettings) -> OperationSettings:
        rule = operation.rule
        if rule is None or isinstance(rule, RuleTrace):
            return operation
        try:
            return operation.model_copy(update={"rule": self._code("operation.rule", rule)})
        except InputError as error:
            self.faults.append(str(error))
            return operation

    def _with_code_loaded(self, case: Case) -> Case:
        """The user's addition to the MILP, and the user's accounts, which are traced on the finished case."""
        if case.milp.extend is not None:
            extend = self._code("milp.extend", case.milp.extend)
            case = case.changed("milp", extend=Extension(extend.name, extend.text_digest, extend))
        if case.economics.function is not None:
            formula = self._code("economics.function", case.economics.function)
            accounts, self.warnings = checked_accounts(case, formula)
            case = case.changed("economics", function=accounts)
        return case

    def _code(self, key: str, given: Any) -> UserCode:
        """A rule and accounts are traced once, but an extension is called for each solve."""
        try:
            code = users_code(given, is_called_afresh=key == "milp.extend")
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        code.inputs.are_binding = key != "operation.rule"
        self.inputs.append(code.inputs)
        return code
