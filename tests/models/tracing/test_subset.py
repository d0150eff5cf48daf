"""Each entry of the subset, each operator and each kind of indexing is compared with the real thing."""

import ast
from random import Random

import pytest
from support import subset_examples
from support.seeds import seeds
from support.snippets import ARGUMENTS, Choice, compare, names_in, ordinary_setting, random_setting
from support.subset_examples import ABSENT, ABSENT_KEYWORDS, Rare

from gridgap.models.tracing.python import subset

EXAMPLES = dict(subset_examples.EXAMPLES)  # in which a missing title is an error
#: The examples that are of no entry are of syntax.
SYNTAX = {"zeros", "array[...]", "list[...]", "table[...]", *(title for title in EXAMPLES if "`" in title)}
#: These take any keyword, as the real ones do.
TAKE_ANY_KEYWORD = {
    *("dict", "dict.update", "collections.OrderedDict", "collections.defaultdict", "types.SimpleNamespace"),
    *("functools.partial", "dataclasses.replace", "tuple._replace", "str.format", "DataFrame.assign"),
    "_lru_cache_wrapper.__call__",
}


def ordinary_examples(title):
    if title in ABSENT:
        return []
    return [source for source in EXAMPLES[title] if type(source) is not Rare]


def settings_of(source, random):
    yield random_setting(source, random, float, "anything")
    yield random_setting(source, random, random.choice([int, bool]))
    has_elements = any(ARGUMENTS[name].shape for name in names_in(source))
    yield random_setting(source, random, is_empty=has_elements and random.random() < 0.3)
    # A real array or table, into which something traced is written.
    setting = ordinary_setting(source)
    owners = setting.keys() & {"u", "m", "s", "df"}
    if "= " in source and owners and len(setting) > len(owners):
        yield setting | dict.fromkeys(owners, Choice(plain="all"))


def test_each_entry_has_examples_and_each_example_an_entry():
    assert set(EXAMPLES) - SYNTAX == set(subset.ENTRIES)


@pytest.fixture
def uses(monkeypatch):
    """For each entry that is reached, the names of the arguments that it is given."""
    given = {}
    check, member = subset.Entry.check, subset.member

    def noting_check(entry, arguments, keywords):
        check(entry, arguments, keywords)
        bound = entry.signature.bind(None, *[None] * arguments, **dict.fromkeys(keywords))
        given.setdefault(entry.title, set()).update(bound.arguments)

    def noting_member(owner, name):
        entry = member(owner, name)
        if entry and entry.is_attribute:
            given.setdefault(entry.title, set())
        return entry

    monkeypatch.setattr(subset.Entry, "check", noting_check)
    monkeypatch.setattr(subset, "member", noting_member)
    return given


@pytest.mark.parametrize("title", EXAMPLES)
def test_its_ordinary_uses_are_followed_with_each_optional_argument(title, uses):
    faults = []
    for source in ordinary_examples(title):
        outcome = compare(source, ordinary_setting(source), Random(source))
        faults += [f"{source}: {fault}" for fault in outcome.faults]
        if outcome.refusal or outcome.left_to_the_code:
            faults.append(f"{source}: {outcome.refusal or 'ordinary designs are beyond the trace'}")
    assert not faults, "\n".join(faults)
    if title not in SYNTAX | ABSENT:
        assert title in uses
        assert uses[title] >= set(subset.ENTRIES[title].keywords) - ABSENT_KEYWORDS.get(title, set())


@seeds(1)
@pytest.mark.parametrize("title", EXAMPLES)
def test_it_does_what_the_real_thing_does_or_is_refused(title, seed):
    faults = []
    for source in EXAMPLES[title]:
        random = Random(f"{source} {seed}")
        settings = list(settings_of(source, random))
        if type(source) is Rare:
            settings.append(ordinary_setting(source))
        for setting in settings:
            faults += [f"{source}: {fault}, {setting}" for fault in compare(source, setting, random).faults]
    assert not faults, "\n".join(faults)


def with_an_unknown_keyword(title, source):
    """In the call of this entry."""
    tree = ast.parse(source)
    name = title.rpartition(".")[2]
    calls = [node for node in ast.walk(tree) if isinstance(node, ast.Call)]
    named = [call for call in calls if ast.unparse(call.func).rpartition(".")[2] == name]
    for call in named or calls[:1]:
        call.keywords.append(ast.keyword("unheard_of", ast.Constant(1)))
    return ast.unparse(tree)


def test_each_entry_refuses_an_unknown_keyword_and_names_it():
    silent = set()
    for title, entry in subset.ENTRIES.items():
        if entry.is_attribute or title.endswith("__getitem__"):
            continue
        for example in ordinary_examples(title)[:1]:
            source = with_an_unknown_keyword(title, example)
            if "is given `unheard_of`" not in compare(source, ordinary_setting(source), Random(0)).refusal:
                silent.add(title)
    assert silent == TAKE_ANY_KEYWORD
