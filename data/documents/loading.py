"""From a case to a problem. Every fault is found before any is reported."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gridgap.data.documents.annotations import Claim, Header, LcoeFit, provenance, provenance_faults
from gridgap.data.documents.document import Document, override, read_document
from gridgap.data.documents.plausibility import find_warnings
from gridgap.data.limits import MAX_SOURCES
from gridgap.data.series.reader import SeriesReader
from gridgap.data.series.timeline import Misaligned, line_up, site_offset
from gridgap.data.series.track import Track
from gridgap.data.tables.units import own_unit
from gridgap.data.validation import shown, validate
from gridgap.models.case import TABLES, Case
from gridgap.models.errors import InputError, suggest
from gridgap.models.parameters import Floats, Table
from gridgap.models.problem import Problem
from gridgap.models.schedule import FLOWS
from gridgap.models.site import Clock, Site, Time
from gridgap.models.sources import KINDS

CaseSource = str | os.PathLike[str] | Mapping[str, Any]

_RESERVED = {*TABLES, *FLOWS, *Claim.model_fields, "method", "seed", "case"}


class LoadedProblem(Problem):
    """A problem that remembers the case it came from, and what reading it showed."""

    def __init__(self, case: Case, loader: "_Loader") -> None:
        super().__init__(case)
        self.document, self.subject, self.folders = loader.document, loader.subject, loader.folders
        self.claims, self.lcoe_fit, self.tries = loader.claims, loader.lcoe_fit, loader.header.tries
        self.methods = loader.header.methods
        self.series, self.curve_notes = loader.series, loader.curve_notes
        self.readings = {key: loader.reading(key) for key in loader.series}
        self.warnings = find_warnings(self, loader.tracks, loader.series)
        self._reader = loader.reader

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_reader": SeriesReader()}  # the files' cells stay behind

    def report(self) -> dict[str, Any]:
        """What `check` shows."""
        return {
            "case": self.name,
            "data_note": self.case.data_note,
            "steps": self.case.clock.steps,
            "step_hours": self.case.clock.step_hours,
            "site": self.case.site.model_dump(),
            "variables": dict(zip(self.variables, self.bounds.tolist(), strict=True)),
            "series": self.readings,
            "power_curves": self.curve_notes,
            "provenance": provenance(self.document),
            "warnings": self.warnings,
        }

    def changed(self, overrides: Mapping[str, Any]) -> "LoadedProblem":
        """The same case with other values. Its files are not read again."""
        return _Loader(
            override(self.document, overrides, self.folders), self.subject, self.folders, self._reader
        ).load()


def load(case: CaseSource, overrides: Mapping[str, Any] | None = None) -> LoadedProblem:
    """Read a case: a TOML file, a bundled case's name, or a dict of the same shape.

    `overrides` maps dotted keys to new values, as `--set` does; None removes a key. Arrays and pandas objects
    serve as series. Raises `InputError`, which lists every fault.
    """
    document, subject, folders = read_document(case)
    return load_document(override(document, overrides or {}, folders), subject, folders)


def load_document(document: Document, subject: str, folders: tuple[Path, ...]) -> LoadedProblem:
    return _Loader(document, subject, folders, SeriesReader()).load()


class _Loader:
    def __init__(
        self, document: Document, subject: str, folders: tuple[Path, ...], reader: SeriesReader
    ) -> None:
        self.document, self.subject, self.folders, self.reader = document, subject, folders, reader
        self.faults: list[str] = []
        self.tracks: dict[str, Track] = {}
        self.constants: dict[str, float] = {}
        self.series: dict[str, Floats] = {}
        self.quantities: dict[str, str] = {}
        self.curve_notes: dict[str, list[str]] = {}

    def load(self) -> LoadedProblem:
        document, faults = self.document, self.faults
        self._read_header()
        site, time = (
            validate(Site, document.get("site", {}), "site", []),
            validate(Time, document.get("time", {}), "time", []),
        )
        tables = {
            path: self._read_table(path, kind, given, site or Site()) for path, kind, given in self._tables()
        }
        faults += self._missing()
        site, clock = self._line_up(site or Site(), time or Time())
        faults += self._across_series(site, time or Time())
        if not faults:
            faults += provenance_faults(document, self.header.provenance)
        if faults or clock is None:
            raise InputError.listing(self.subject, faults)
        resolved: dict[str, Any] = {
            path: self._with_series(path, table, clock) for path, table in tables.items() if table
        }
        case = Case(
            name=self.header.name,
            clock=clock,
            sources={
                path.removeprefix("sources."): table for path, table in resolved.items() if path not in TABLES
            },
            data_labels={key: track.label for key, track in self.tracks.items() if track.label},
            **{path: table for path, table in resolved.items() if path in TABLES},
        )
        return LoadedProblem(replace(case, site=site), self)

    def _read_header(self) -> None:
        document, faults = self.document, self.faults
        known = [*TABLES, "sources", *Header.model_fields, "claims", "lcoe_fit"]
        for name in document:
            if name not in known:
                advice = f"A source is written [sources.{name}]." if name in KINDS else suggest(name, known)
                faults.append(f"{name}: is not a known table or key. {advice}")
        self.header = (
            validate(
                Header, {name: document[name] for name in Header.model_fields if name in document}, "", faults
            )
            or Header()
        )
        claims = document.get("claims", [])
        found = (
            validate(Claim, claim, f"claims[{k + 1}]", faults)
            for k, claim in enumerate(claims if isinstance(claims, list) else [claims])
        )
        self.claims = [claim for claim in found if claim]
        self.lcoe_fit = (
            validate(LcoeFit, document["lcoe_fit"], "lcoe_fit", faults) if "lcoe_fit" in document else None
        )

    def _tables(self) -> Iterator[tuple[str, type[Table], Any]]:
        document = self.document
        yield from ((name, TABLES[name], document.get(name, {})) for name in ("economics", "load"))
        sources = document.get("sources", {})
        if not isinstance(sources, dict) or len(sources) > MAX_SOURCES:
            self.faults.append(
                f"sources: must be tables such as [sources.wind], within the limit of {MAX_SOURCES}."
            )
            sources = {}
        for name, given in sources.items():
            kind = given.get("kind") if isinstance(given, dict) else None
            if name in _RESERVED or not re.fullmatch(r"[^\W\d][\w-]{0,59}", name):
                self.faults.append(
                    f"sources.{name}: needs another name, of letters, digits, - "
                    "and _, that gridgap does not use itself."
                )
            elif not isinstance(kind, str) or kind not in KINDS:
                stated = "is missing." if kind is None else f"{shown(kind)} is not a kind of source."
                self.faults.append(f"sources.{name}.kind: {stated} {suggest(str(kind or name), KINDS)}")
            else:
                yield f"sources.{name}", KINDS[kind], given
        yield from (
            (name, kind, document[name])
            for name, kind in TABLES.items()
            if name in document and name not in ("economics", "load")
        )

    def _read_table(self, path: str, kind: type[Table], given: Any, site: Site) -> Table | None:
        if isinstance(given, dict):
            given = dict(given)
            for name, quantity in kind.series_keys().items():
                if name in given:
                    key = f"{path}.{name}"
                    found, self.quantities[key] = (
                        self.reader.track(key, given[name], quantity, site, self.faults),
                        quantity.quantity,
                    )
                    if isinstance(found, Track):
                        self.tracks[key] = found
                    elif found is not None:
                        self.constants[key] = found
            if isinstance(curve := given.get("power_curve"), dict):
                notes = self.curve_notes[f"{path}.power_curve"] = []
                given["power_curve"] = self.reader.power_curve(
                    f"{path}.power_curve", curve, self.faults, notes
                )
            wind = self.tracks.get(f"{path}.speed_m_s")
            if wind and wind.height_m and "hub_height_m" in given and "measured_height_m" not in given:
                given["measured_height_m"] = wind.height_m
                wind.notes.append(f"The format gives the wind at {wind.height_m:g} m.")
        return validate(kind, given, path, self.faults)

    def _missing(self) -> Iterator[str]:
        def has(table: str, *names: str) -> bool:
            return isinstance(given := self.document.get(table), dict) and any(
                name in given for name in names
            )

        if not (has("reliability", "max_elf", "max_lpsp") or has("economics", "unserved_cost_per_kwh")):
            yield (
                "reliability: a case needs reliability.max_elf, "
                "reliability.max_lpsp or economics.unserved_cost_per_kwh."
            )

    def _line_up(self, site: Site, time: Time) -> tuple[Site, Clock | None]:
        from_files = {
            name: value for track in reversed(self.tracks.values()) for name, value in track.site.items()
        }
        place = from_files | site.model_dump(exclude_none=True)
        try:
            place["utc_offset_hours"] = site_offset(self.tracks, site.utc_offset_hours)
        except Misaligned as error:
            self.faults += error.faults
        try:
            clock, self.series = line_up(self.tracks, time, place.get("utc_offset_hours"))
        except Misaligned as error:
            self.faults += error.faults
            return site, None
        self.series |= {key: np.full(clock.steps, value) for key, value in self.constants.items()}
        return validate(Site, place, "site", self.faults) or site, clock

    def _across_series(self, site: Site, time: Time) -> Iterator[str]:
        series = self.series
        if "load.power_kw" in series and not series["load.power_kw"].any():
            yield "load.power_kw: is zero at every step."
        for key, track in self.tracks.items():
            if key in series and series[key].max() > track.quantity.most * (1 + 1e-9):
                yield (
                    f"{key}: reaches {series[key].max():g} "
                    f"{own_unit(track.quantity.quantity)}. Check `unit` and "
                    "`scale`."
                )
        for key in (key for key in series if key.endswith(".ghi_w_m2")):
            yield from (
                f"site.{name}: is missing, and {key} needs it to place the sun."
                for name, value in site
                if value is None
            )
            sun = self.tracks.get(key)
            if (
                sun is None
                or len(sun.values) in (12, 365, 366)
                or (sun.step_minutes or 0) > 60
                or time.step_hours > 1
            ):
                yield (
                    f"{key}: needs steps of an hour or less to place the sun. Use irradiance_w_m2, or make "
                    'hours from averages with { generate = "sun" }.'
                )
        if "grid.import_price_per_kwh" in series and "grid.export_price_per_kwh" in series:
            gain = series["grid.export_price_per_kwh"] > series["grid.import_price_per_kwh"]
            if gain.any():
                yield (
                    "grid.export_price_per_kwh: is above the import price at "
                    f"{np.count_nonzero(gain):,} steps, the first being "
                    f"step {gain.argmax()}. The MILP would earn by buying and selling at once."
                )

    def _with_series(self, path: str, table: Table, clock: Clock) -> Table:
        update: dict[str, Any] = {}
        for name in table.series_keys():
            if (value := getattr(table, name)) is not None:
                update[name] = (
                    self.series[key]
                    if (key := f"{path}.{name}") in self.series
                    else np.full(clock.steps, value)
                )
        if (sun := self.tracks.get(f"{path}.ghi_w_m2")) and "sun_shift_hours" not in table.model_fields_set:
            update["sun_shift_hours"] = sun.sun_shift_minutes / 60
        return table.model_copy(update=update)

    def reading(self, key: str) -> dict[str, Any]:
        """What was read for one series, for `check`."""
        values, track = self.series[key], self.tracks.get(key)
        origin = {"format": "constant", "file": None, "column": None, "unit": None, "span": None} | (
            track.origin if track else {}
        )
        return origin | {
            "mean": float(values.mean()),
            "min": float(values.min()),
            "max": float(values.max()),
            "values_in": own_unit(self.quantities[key]),
            "label": track.label if track else None,
            "adjustments": [note.removeprefix("Warning: ") for note in track.notes] if track else [],
        }
