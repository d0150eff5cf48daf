import re
import runpy
from pathlib import Path

import pytest
from support.cases import brute_force, village

import gridgap

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL
    )


@pytest.mark.parametrize("page", ["reference", "formulation"])
def test_the_pages_that_are_made_from_the_code_are_current(page):
    written = runpy.run_path(ROOT / "docs/make_reference.py")[page]()
    assert (ROOT / f"docs/{page}.md").read_text(encoding="utf-8") == written


@pytest.mark.parametrize("text", blocks("case-file.md", "toml"))
def test_the_example_cases_load(text):
    Path("case.toml").write_text(text)
    assert gridgap.load("case.toml").variables


def test_the_rule_on_its_page_is_the_example_file():
    assert blocks("rules.md", "python")[0] == (ROOT / "docs/examples/time_of_day.py").read_text()


def test_the_python_example_runs():
    exec(*blocks("interface.md", "python"), names := {})
    assert names["study"].runs.cost.min() >= names["best"].cost


def test_the_example_algorithm_runs_and_does_well():
    problem = gridgap.load(village())
    runs = gridgap.compare(problem, f"{ROOT / 'docs/examples/climb.py'}:search", runs=2, budget=2000).runs
    assert runs.error.isna().all(), runs.error[0]
    assert runs.cost.max() < 1.05 * brute_force(problem)
    assert blocks("heuristics.md", "python") == [(ROOT / "docs/examples/climb.py").read_text()]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\(([^):]+)\)", page.read_text(encoding="utf-8"))
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
