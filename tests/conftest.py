import os
from pathlib import Path

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture
def shared():
    if not (SHARED / "data").is_dir():
        pytest.skip("the public data in ../shared belongs to others and is not part of the project")
    return SHARED


@pytest.fixture(autouse=True, scope="session")
def every_program_is_verified():
    from gridgap.models.ir.program import Program  # NumPy must load after its threads have been set
    from gridgap.models.ir.verifier import verify

    build = Program.__init__

    def build_and_verify(program, *arguments, **keywords):
        build(program, *arguments, **keywords)
        verify(program)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Program, "__init__", build_and_verify)
        yield


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_figures():
    """Drawing takes most of a small study's time."""
    from support.formats import without_figures

    with without_figures():
        yield


@pytest.fixture
def every_trace_is_kept(monkeypatch):
    """Even that of floor(exp(0)), where a last digit decides for most designs. Its bounds must hold too."""
    monkeypatch.setattr("gridgap.models.function.scoring.MAX_LEFT", 1.0)
