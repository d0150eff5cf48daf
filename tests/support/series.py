"""Reading one series through a whole case, as a user's would be."""

from pathlib import Path

import pytest

import gridgap
from support.cases import bare

KEYS = {
    "speed": ("speed_m_s", {"kind": "wind", "power_curve": [[0, 0], [9, 9]]}),
    "sun": ("irradiance_w_m2", {"kind": "pv", "rated_kw": 1}),
    "flow": ("flow_m3_s", {"kind": "hydro", "design_flow_m3_s": 1, "head_m": 1}),
    "power": ("output_kw", {"kind": "profile"}),
}


def read(content, quantity="power", load=1, tables=None, **options):
    """The values and the reading. `content` is a file's text or bytes, or its path."""
    file = content if isinstance(content, Path) else Path("series.dat")
    if file is not content:
        file.write_bytes(content.encode() if isinstance(content, str) else content)
    key, source = KEYS[quantity]
    problem = gridgap.load(
        bare(load, sources={"s": source | {"units": 1, key: {"file": str(file)} | options}}, **tables or {})
    )
    return problem.series[f"sources.s.{key}"], problem.readings[f"sources.s.{key}"]


def refusal(*given, **options):
    with pytest.raises(gridgap.InputError) as raised:
        read(*given, **options)
    return str(raised.value)


def stamped(times, values, header="time,kw", form="%Y-%m-%d %H:%M"):
    return "\n".join(
        [header, *(f"{time},{value}" for time, value in zip(times.strftime(form), values, strict=True))]
    )
