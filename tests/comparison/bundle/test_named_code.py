"""What a referee is told will be run is what the recipes name, whatever the files are called."""

import pytest

from gridgap.comparison.bundle.named_code import code_of
from gridgap.comparison.bundle.sources import ListedFile, MethodRecipe, Recipe, StudySources

IN_A_FILE = {"$": "file", "place": "code/f.py", "then": ":cost"}
IN_A_MODULE = {"$": "text", "text": "plants.costs:total", "place": "."}


def sources(*recipes, files=(), methods=()):
    listed = [
        ListedFile(place=place, role="input", sha256="0" * 64, digest="0" * 64, size=1) for place in files
    ]
    return StudySources(
        key="",
        files=listed,
        recipes=list(recipes),
        methods=list(methods),
        code_folders={},
        folders=[],
        working_folder=".",
        python_path=[],
        marks={},
    )


@pytest.mark.parametrize("part", ["document", "changes"])
@pytest.mark.parametrize(
    ("table", "code"),
    [
        ({"model": {"command": ["julia", "my plant.jl"]}}, ["the command julia 'my plant.jl'"]),
        ({"model": {"command": {"$": "text", "text": "sh p.sh", "place": "."}}}, ["the command sh p.sh"]),
        ({"model.function": IN_A_MODULE}, ["plants.costs:total"]),
        ({"scenarios": {"dry": {"set": {"operation.rule": "r.py:rule"}}}}, ["r.py:rule"]),
        ({"model": {"$": "toml", "text": '{ command = "./plant" }'}}, ["the command ./plant"]),
        ({"sources": {"rule": {"units": 3}}, "load": {"power_kw": {"file": "load.csv"}}}, []),
    ],
)
def test_it_goes_by_the_recipe_and_not_by_its_word_or_its_files(part, table, code):
    assert code_of(sources(Recipe(has_code=False, **{part: table})), ()) == code


def test_a_file_is_named_once_and_only_if_it_is_at_hand():
    recipe = Recipe(has_code=True, document={"model": {"function": IN_A_FILE}}, needs=["code/f.py"])
    method = MethodRecipe(file="mine.py", function="search")
    listed = sources(recipe, files=["code/f.py", "load.csv"], methods=[method, None])
    assert code_of(listed, ()) == ["code/f.py", "mine.py"]
    assert code_of(listed, ["code/f.py"]) == ["mine.py"]
