"""What `--out` leaves goes into a two-column paper as it is."""

import json
import re
import shutil
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from support.cases import village
from support.latex import CLASSES, build, need_latex, text_by_size
from support.seeds import seeds

import gridgap
from gridgap.comparison.output.formats.latex_tables import latex_table
from gridgap.comparison.output.formats.latex_text import latex_text
from gridgap.comparison.output.tables.table import Cell, Column, Table
from gridgap.comparison.output.text.numbers import precise
from gridgap.models.math_labels import _MATH_COMMANDS

METHODS = ["ga", 'pso(boundary="random")', "trial", "trial-careful", "scipy:differential_evolution"]
LIMITS = [0.0001, 0.001, 0.01, 0.05]


def every_technology():
    """A week of the suite's widest problem, which has wind, PV, hydro, a battery and hydrogen."""
    return gridgap.load("suite/everything", {"time.hours": 168, "battery.math_label": r"N_\mathrm{bat}"})


@pytest.fixture(scope="module")
def studies(tmp_path_factory):
    folder, effort = (
        tmp_path_factory.mktemp("paper"),
        {"runs": 3, "budget": 200, "gap": 0.05, "time_limit": 3},
    )
    gridgap.compare(every_technology(), METHODS, out=folder / "system", **effort)
    gridgap.sweep(village(), {"reliability.max_elf": LIMITS}, ["ga", "trial"], out=folder / "swept", **effort)
    gridgap.compare("hamlet", ["ga", "pso", "trial"], out=folder / "function", **effort)
    return folder


def too_small(pdf, name):
    """IEEEtran sets every table's caption in small capitals, which are 6.4 pt. The math label has a subscript."""
    small = [
        (size, text) for size, text in text_by_size(pdf) if size < 6.9 and text.strip() not in ("", "bat")
    ]
    return [
        (size, text) for size, text in small if not (name == "IEEEtran" and size > 6.2 and text.isupper())
    ]


@pytest.mark.parametrize("name", CLASSES)
@pytest.mark.slow
def test_a_system_its_sweep_and_a_function_compile_together(studies, name):
    need_latex()
    source = studies / f"{name.replace(' ', '-')}.tex"
    parts = [
        rf"\def\studyfolder{{{study}}}\input{{{study}/sections}}" for study in ("system", "swept", "function")
    ]
    head = [CLASSES[name], r"\usepackage{amsmath,booktabs,graphicx}", r"\begin{document}"]
    tail = [r"\bibliographystyle{unsrt}\bibliography{system/references}", r"\end{document}"]
    source.write_text("\n".join(head + parts + tail))
    assert build(source) == []
    assert too_small(source.with_suffix(".pdf"), name) == []


def test_the_paper_compiles_as_it_is_written(studies):
    need_latex()
    shutil.copytree(studies / "function", "study")
    assert build("study/paper.tex") == []
    words = " ".join(text for _, text in text_by_size("study/paper.pdf"))
    assert "Kennedy" in words and "Benders" not in words


def test_every_figure_and_leading_table_is_in_the_paper_and_none_is_scaled(studies):
    for study in ("system", "swept", "function"):
        sections = (studies / study / "sections.tex").read_text()
        for figure in (studies / study / "figures").glob("*.pdf"):
            assert f"figures/{figure.name}}}" in sections
            assert len(figure.with_suffix(".csv").read_text(encoding="utf-8-sig").splitlines()) > 1, (
                figure.name
            )
        for table in (studies / study / "tables").glob("*.tex"):
            assert not re.search(r"resizebox|scalebox|adjustbox", table.read_text())
            is_repeated = table.stem in ("all", "costs") or (
                study != "swept" and table.stem in ("optima", "designs")
            )
            assert is_repeated or f"tables/{table.stem}}}" in sections


def test_the_manual_lists_all_that_is_written(studies):
    manual = (Path(__file__).parents[4] / "docs/output.md").read_text(encoding="utf-8")
    for study in ("system", "swept", "function"):
        for name in json.loads((studies / study / "parts/outputs.json").read_text()).keys() - {"seal"}:
            path = Path(name)
            assert f"`{path.name}`" in manual or f"`{path.stem}`" in manual, name


def test_a_caption_is_one_sentence(studies):
    for table in studies.glob("*/tables/*.md"):
        caption = table.read_text(encoding="utf-8").splitlines()[0]
        assert caption.endswith(".") and ". " not in caption, table


def test_the_references_are_those_of_the_methods_that_ran(studies):
    def keys(study):
        return set(
            re.findall(r"^@\w+\{(.*),", (studies / study / "references.bib").read_text(), re.MULTILINE)
        )

    assert {"deap", "pyswarms", "scipy", "gridgap"} <= keys("system")
    assert not {"pyswarms", "scipy", "pymoo", "mealpy", "sabri"} & keys("swept")


def label_in(folder):
    return re.search(r"\\label\{(.*?)\}", Path(folder, "tables/headline.tex").read_text())[1]


def test_labels_differ_between_studies_of_one_case_and_outlast_a_rerun(no_figures):
    gridgap.compare(village(), "ga", runs=2, budget=50, out="a/study")
    gridgap.compare(village(), "ga", runs=3, budget=50, out="b/study")
    label = label_in("a/study")
    assert re.fullmatch("tab:village-[0-9a-f]{4}:headline", label)
    assert label != label_in("b/study")
    gridgap.compare(village(), "ga,pso", runs=4, budget=50, out="a/study", overwrite=True)
    assert label_in("a/study") == label


@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.slow
def test_a_study_of_an_earlier_release_gets_the_paper_and_loses_no_file_of_the_users(version, capsys):
    shutil.copytree(Path(__file__).parents[1].with_name(f"saved-format-{version}"), "old")
    Path("old/references.bib").write_text("mine")
    gridgap.report("old")
    assert Path("old/references.bib").read_text() == "mine"
    assert "references.bib is not gridgap's" in capsys.readouterr().err
    assert "references.bib" not in Path("old/parts/outputs.json").read_text()
    assert "Median search gap" in Path("old/tables/headline.md").read_text(encoding="utf-8")
    if version < 3:
        assert "what was assumed is not marked" in Path("old/tables/parameters.md").read_text(
            encoding="utf-8"
        )
        assert Path("old/tables/energy.csv").exists()
    shutil.copy(files("gridgap.comparison.output.formats") / "references.bib", "old")
    need_latex()
    assert build("old/paper.tex") == []


def test_a_paper_of_the_users_is_never_written_over(no_figures, capsys):
    Path("paper.tex").write_text("mine")
    for overwrite in (False, True):
        gridgap.compare(village(), "ga", runs=2, budget=50, out=".", overwrite=overwrite)
        assert Path("paper.tex").read_text() == "mine"
        assert capsys.readouterr().err.count("is not gridgap's") == 1


def test_the_first_sheet_of_the_workbook_is_the_one_that_programs_read(studies):
    books = [openpyxl.load_workbook(studies / study / "tables/all.xlsx") for study in ("system", "swept")]
    assert [book.sheetnames[0] for book in books] == ["optima", "points"]


def test_nothing_imports_matplotlib_before_a_figure_is_asked_for():
    code = "import sys, gridgap; gridgap.compare; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def random_table(rng, name):
    """From a few cells to several pages, with the widest letters, words that cannot break, and every symbol."""
    alphabets = [
        "MW",
        "abc de",
        "il. ",
        "0123456789,",
        "a_b:c/d",
        '"<>|\\~^{}%&#$[]*`--',
        "é²³₂≤×–†αΩ€ ",
        "風",
    ]

    def text(longest):
        letters = list(alphabets[rng.integers(len(alphabets))])
        return "".join(rng.choice(letters, rng.integers(1, longest + 1)))

    count = int(rng.choice([1, 2, 4, 7, 12, 25]))
    columns = [
        Column(text(rng.choice([6, 40])), precise if rng.random() < 0.6 else None) for _ in range(count)
    ]
    longest = [rng.choice([5, 25, 80]) for _ in columns]
    rows = [
        [
            Cell(rng.normal() * 10.0 ** rng.integers(-8, 20), rng.choice(["", "≤"]))
            if column.write
            else text(max_length)
            for column, max_length in zip(columns, longest, strict=True)
        ]
        for _ in range(rng.choice([0, 1, 5, 60]))
    ]
    keys = int(rng.integers(1, min(count, 4) + 1))
    return Table(name, text(80), columns, rows, note=text(200), key_columns=keys, group_starts=(0, 2, 3))


@seeds(3)
def test_any_table_stays_within_the_margins(seed):
    need_latex()
    rng = np.random.default_rng(seed)
    tables = [latex_table(random_table(rng, f"t{k}"), f"tab:{k}") + r"\clearpage" for k in range(8)]
    head = list(CLASSES.values())[seed % 3] + r"\usepackage{booktabs}\begin{document}Text."
    Path("tables.tex").write_text("\n".join([head, *tables, r"\end{document}"]))
    assert build("tables.tex", passes=2) == []


def test_a_table_that_is_split_keeps_every_number_and_repeats_the_names_of_its_rows():
    columns = [Column("Point"), *(Column(f"Size {k}", precise) for k in range(30))]
    rows = [[f"row{line}x", *(1_000_000 + 100 * line + k for k in range(30))] for line in range(70)]
    latex = latex_table(Table("wide", "Wide.", columns, rows), "tab:wide")
    assert sorted(re.findall(r"1,00\d,\d\d\d", latex)) == sorted(
        precise(cell) for row in rows for cell in row[1:]
    )
    assert latex.count("row7x") == latex.count("row69x") > 1
    assert latex.count(r"\caption") == 1 and "continued" in latex


def test_a_narrow_table_keeps_to_one_column():
    latex = latex_table(
        Table("t", "Narrow.", [Column("Method"), Column("Gap", precise)], [["ga", -0.5]]), "tab:t"
    )
    assert r"\begin{table}" in latex and r"ga & $-$0.5" in latex


def test_only_a_math_label_is_mathematics(no_figures):
    case = village()
    case["battery"] |= {"label": "Store", "math_label": r"E_\mathrm{b}"}
    case["sources"]["pv"]["label"] = r"$P_\mathrm{pv}$"
    gridgap.solve(case, "rule", out="study")
    latex = Path("study/tables/headline.tex").read_text()
    assert r"$E_\mathrm{b}$ (kWh)" in latex
    assert r"\$P\_\textbackslash{}mathrm\{pv\}\$" in latex
    for name in ("tables/headline.csv", "tables/headline.md", "report.html"):
        text = Path("study", name).read_text(encoding="utf-8")
        assert "Store (kWh)" in text and "E_" not in text


@pytest.mark.parametrize(
    "text",
    [
        r"\input{x}",
        "$x$",
        "a^b^c",
        "x_{",
        "50%",
        "α",
        r"\frac{1}",
        "^^5cinput",
        r"\mathbb{P}",
        r"\degree",
        "x\\",
    ],
)
def test_a_math_label_that_is_not_plain_mathematics_is_refused(text):
    with pytest.raises(gridgap.InputError, match=r"battery\.math_label.*mathematics"):
        gridgap.load(village(), {"battery.math_label": text})


def test_every_command_that_a_math_label_may_have_compiles_without_a_package():
    need_latex()
    labels = " ".join(rf"$\{command}{{x}}{{y}}$" for command in sorted(_MATH_COMMANDS))
    Path("math.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}\raggedright {labels}\end{{document}}"
    )
    assert build("math.tex", passes=1) == []


def test_two_hyphens_stay_two():
    assert latex_text("--gap 1–2") == "-{}-gap 1--2"
