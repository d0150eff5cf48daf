"""Lists and dicts whose entries only some designs have: sorted, searched and gone through."""

import pytest
from support.tracing import assert_gives_what_a_call_does, cost_function_in, trace_of

STUDY = """
UNITS = dict(a=(20, 0.4), b=(35, 0.3), c=(50, 0.4), d=(80, 0.1))

def merit(units, net=70):
    paid = 0.0
    for kw, price in units:
        paid = 1.5 * paid + price * min(max(net, 0), kw)
        net -= kw
    return paid

def cost(x):
    bought = [x[0] > 2, x[1] > 1, x[0] + x[1] > 6, x[0] > x[1]]
    chosen = {{name: unit for (name, unit), is_bought in zip(UNITS.items(), bought) if is_bought}}
    units = [unit for unit, is_bought in zip(UNITS.values(), bought) if is_bought]
    {snippet}
"""

SNIPPETS = [
    "return merit(chosen.values()) + len(chosen) + ('b' in chosen) + chosen.get('a', (3, 0))[0]",
    "return chosen['b'][0]",
    "return merit(sorted(chosen.values(), key=lambda unit: unit[1]))",
    "return merit(sorted(units, key=lambda unit: unit[1], reverse=True))",
    "return merit(chosen[name] for name in sorted(chosen, key=lambda name: -chosen[name][1]))",
    "return merit(sorted(units))",
    "units.sort(key=lambda unit: (unit[1], -unit[0])); return merit(units)",
    "return merit(sorted(units, key=lambda unit: abs(unit[0] - 10 * x[0])))",
    "return merit(sorted(units, key=lambda unit: 1 / (unit[0] - 50)))",
    "return merit(sorted(units, key=lambda unit: float('nan') if unit[0] == 35 else -unit[0]))",
    "return min(units, key=lambda unit: unit[1])[0]",
    "return max(units, key=lambda unit: unit[1], default=(7, 0))[0]",
    "return len({price for _, price in units})",
    "return sum({price: kw for kw, price in units}.values())",
    "return merit(dict(units).items())",
]


@pytest.mark.parametrize("snippet", SNIPPETS)
def test_it_is_traced(snippet, tmp_path):
    function = cost_function_in(STUDY.format(snippet=snippet), tmp_path)
    assert assert_gives_what_a_call_does(trace_of(function), function) == 0


def test_many_are_sorted_by_plain_keys_without_a_case_for_each_subset():
    def cost(x):
        sizes = sorted((size for size in range(40) if size % 7 < x[0]), key=lambda size: size % 5)
        total = 0.0
        for size in sizes:
            total = total / 2 + size
        return total

    traced = trace_of(cost)
    assert assert_gives_what_a_call_does(traced, cost) == 0
    assert traced.operations < 400


def test_too_many_subsets_are_refused():
    def cost(x):
        return len({size // 2 for size in range(20) if size < x[0] * x[1]})

    assert "entries exist for some sizes only" in trace_of(cost)
