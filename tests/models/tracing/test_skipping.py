"""What cannot be followed is skipped only if it has no effects, and all that rests on it is untraced.

Each snippet stands in a small study, which sets `extra`. Its `cost` reads all the objects that the study has made.
"""

import collections
import copy
import inspect
import re
import textwrap
import warnings

import numpy as np
import pandas as pd
import pytest
from support.tracing import cost_function_in, grid, skipping_trace_of

from gridgap.models.function.scorer import Scorer
from gridgap.models.tracing.python import effect_free

STUDY = """
import collections, dataclasses, heapq, itertools, math, statistics, sys
import numpy as np, pandas as pd, scipy.signal, scipy.stats

LOAD = 3 + np.sin(np.arange({steps}))

class Plant:
    def __init__(self, short):
        self.short, self.wear, self.count, self.log = short, 0.0, 1.0, [1.0]
    def worst(self):
        if np.percentile(self.short, 90) > 1:
            return self.short.max()
        return 0.0
    def counted(self, value):
        self.count += 1
        return value
    def copy(self):
        return self.log

class Counting:
    count = 0
    def __float__(self):
        self.count += 1
        return 1.0

@dataclasses.dataclass
class Result:
    cost: float
    extra: float

def longest_run(values):
    longest = run = 0
    for value in np.trim_zeros(values):
        run = run + 1 if value > 0 else 0
        longest = max(longest, run)
    return longest

def halve(values):
    values /= 2
    return 1.0

def cost(x):
    short = np.maximum(LOAD - x[0] / 2, 0) + x[1] / 9
    plant, kept, hourly, rows = Plant(short), [2.0, 1.0], np.ones(4), iter([1.0, 2.0, 3.0])
    totals, margin = dict(fuel=1.0, peak=0.0), 1.0
    p90 = np.percentile(short, 90)
{snippet}
    used = short[0] + short[1:].sum() + plant.count + len(plant.log) + kept[0] + len(kept) + totals["fuel"]
    return {{"cost": used + margin + hourly[0] + len(totals) + next(rows), "extra": extra}}
"""

SKIPPED = [
    "extra = np.sort(short)[-5:].sum()",
    "extra = sum(sorted(short, reverse=True)[:5])",
    "extra = round(float(p90) * 2, 1) + max(p90, 0)",
    "extra = np.partition(short, 3)[3] + np.median(short) + short[np.argsort(short)[0]]",
    "extra = statistics.median(short) + sum(heapq.nlargest(3, short))",
    "extra = pd.Series(short).rolling(6).mean().max() + pd.Series(short).quantile(0.9)",
    "extra = scipy.stats.norm.cdf(p90) + len(scipy.signal.find_peaks(short)[0])",
    "extra = max(len(list(run)) for _, run in itertools.groupby(short > 1))",
    "counts, edges = np.histogram(short)\nextra = counts.max()",
    "extra = longest_run(short)",
    "extra = plant.worst()",
    "extra = p90 if x[0] > 2 else 0.0",
    "extra = 1.0 if p90 > 2 else 0.0",
    "extra = 0.0\nif p90 > 2:\n    extra = 1.0",
    "extra = 0.0\nif x[0] > 2:\n    extra += p90\nextra += 1",
    "extra = 0\nfor value in np.unique(short):\n    if value > 2:\n        break\n    extra += 1",
    "extra = 0\nfor value in short:\n    if value > p90:\n        break\n    extra += 1",
    "extra = 0.0\nwhile extra < p90:\n    extra += 0.5",
    "ordered = short.copy()\nordered.sort()\nextra = ordered[-1] + ordered.sum()",
    "ordered = np.sort(short)\nordered[0] = 0\nordered *= 2\nextra = ordered.sum()",
    "hourly[1] = p90\nhourly[2] += p90\nextra = hourly[1:].max()",
    "plant.wear += p90\nplant.wear += p90\nextra = plant.wear",
    "plant.p90 = np.percentile(short, 90)\nextra = plant.p90",
    "if p90 > 2:\n    totals['peak'] = 1.0\nextra = totals['peak']",
    "peaks = []\nfor day in (short[:20], short[20:]):\n    peaks.append(np.ptp(day))\nextra = max(peaks)",
    "extra = Result(cost=margin, extra=np.ptp(short)).extra",
    "fields = dataclasses.asdict(Result(margin, p90))\nextra = fields['extra']",
    "table = pd.DataFrame({'short': short})\ntable['mean'] = table['short'].rolling(6).mean()\n"
    "extra, margin = table['mean'].max(), table['short'].sum() + table.shape[1]",
    "margin, extra = 2 * x[0], np.ptp(short)",
    "try:\n    extra = np.percentile(short[short > 3], 90)\nexcept IndexError:\n    extra = 0.0",
    "assert np.allclose(short, short + 1e-12)\nextra = p90",
    "if not np.array_equal(short, short):\n    sys.exit('unbalanced')\nextra = p90",
    "print(f'{p90:.1f}')\nextra = p90",
    "extra = float(p90 is None) + isinstance(p90, float)",
]

#: The cost rests on what cannot be followed, or may do.
REFUSED = [
    "margin = p90",
    "if p90 > 2:\n    margin = 2.0",
    "if p90 > 2:\n    return {'cost': 0.0, 'extra': 0.0}",
    "for _ in range(3):\n    if p90 > 2:\n        break\n    margin += 1",
    "try:\n    np.percentile(short[short > 3], 90)\nexcept IndexError:\n    margin = 2.0",
    "margin = np.round(short, int(p90))[0]",
    "margin = float(p90 == 3) + (p90 in [3]) + ([p90] == [3])",
    "short.sort()",
    "short[::-1].sort()",
    "view = np.trim_zeros(short)\nview[0] = 0",
    "view = np.trim_zeros(short)\nview *= 2",
    "view = np.trim_zeros(short)\nview.fill(2)",
    "view = np.sort(short) if x[0] > 2 else short\nview *= 2",
    "view = np.sort(short)\nif x[0] > 2:\n    view = short\nview *= 2",
    "view = short\nif p90 > 2:\n    view = np.sort(short)\nview *= 2",
    "nested = [short] * int(p90 + 1)\nnested[0] *= 2",
    "for part in np.split(short, [int(p90)]):\n    part += 1",
    "np.percentile(short, 90, overwrite_input=True)",
    "np.percentile(short, 90, None, None, True)",
    "np.arcsinh(short, short)",
    "np.arcsinh(short, out=short)",
    "np.arcsinh(*[short, short])",
    "short.clip(0, p90, short)",
    "np.ndarray.sort(short)",
    "np.put(short, 0, p90)",
    "for function in [np.arcsinh] * int(p90 + 1):\n    function(short, short)",
    "np.random.shuffle(short)",
    "hourly[int(p90) % 4] = 5",
    "hourly[:] = p90",
    "hourly[1] = p90\nmargin = hourly.max()",
    "if p90 > 2:\n    halve(short)",
    "if p90 > 2:\n    kept.append(1.0)",
    "if p90 > 2:\n    kept[0] = 1.0",
    "if p90 > 2:\n    totals['new'] = 1.0",
    "if p90 > 2:\n    del totals['peak']",
    "if p90 > 2:\n    next(rows)",
    "if p90 > 2:\n    sum(itertools.islice(rows, 1))",
    "if p90 > 2:\n    plant.count = 2.0",
    "if p90 > 2:\n    plant.counted(1)",
    "if p90 > 2:\n    plant.copy().append(1)",
    "if p90 > 2:\n    log = plant.copy()\n    log += [1]",
    "if p90 > 2:\n    setattr(plant, 'count', 2)",
    "if p90 > 2:\n    getattr(kept, 'append')(2)",
    "if p90 > 2:\n    kept.__iadd__([2])",
    "if p90 > 2:\n    plant.log += [2]",
    "heapq.heappush(kept, p90)",
    "list(map(kept.append, np.unique(short)))",
    "sorted(np.unique(short), key=plant.counted)",
    "sorted(np.unique(short), key=lambda value: kept.append(1) or value)",
    "chosen = [plant][int(p90 > 99)]\nchosen.counted(1)",
    "def bump():\n    nonlocal margin\n    margin += 1\nif p90 > 2:\n    bump()",
    "target = None\ndef add():\n    target.append(1)\nif p90 > 2:\n    target = kept\n    add()",
    "counting = Counting()\nif p90 > 2:\n    float(counting)\nmargin = counting.count",
    "seen = collections.defaultdict(int)\nseen[p90]\nmargin = len(seen)",
    "table = pd.DataFrame({'short': short})\ntable.sort_values('short', inplace=True)\nmargin = table['short'].iloc[0]",
    "table = pd.DataFrame({'short': short})\ntable['new'] = p90\nmargin = table.sum().sum()",
    "table = pd.DataFrame({'short': short})\ntable['new'] = p90\nmargin = table['new'].count()",
    "table = pd.DataFrame({'short': short})\nif p90 > 2:\n    table['new'] = 1.0\nmargin = table.shape[1]",
    "table = pd.DataFrame({'short': short})\ntable['short'] = p90\nmargin = table['short'].iloc[0]",
    "table = pd.DataFrame({'short': short})\ntable.loc[0, 'short'] = p90\nmargin = table['short'].isna().sum()",
]


def study_with(snippet, folder, steps=40):
    return cost_function_in(STUDY.format(snippet=textwrap.indent(snippet, "    "), steps=steps), folder)


def assert_has_the_cost_alone(traced, function):
    assert not isinstance(traced, str), traced
    assert list(traced.untraced) == ["extra"]
    designs = grid((6, 5))[::4]
    scores, is_left = Scorer(traced.program, traced.ties, 2).run(designs.T)
    assert not is_left.any()
    np.testing.assert_allclose(scores[0], [function(design)["cost"] for design in designs], rtol=1e-12)


@pytest.mark.parametrize("snippet", SKIPPED)
def test_the_cost_is_traced_where_it_rests_on_nothing_that_is_skipped(snippet, tmp_path):
    function = study_with(snippet, tmp_path)
    assert_has_the_cost_alone(skipping_trace_of(function, ["cost", "extra"]), function)


@pytest.mark.parametrize("snippet", REFUSED)
def test_the_cost_is_not_traced_where_it_may(snippet, tmp_path):
    traced = skipping_trace_of(study_with(f"{snippet}\nextra = p90", tmp_path), ["cost", "extra"])
    assert re.match(r"drawn.py, line \d+: ", traced)


def test_an_untraced_score_names_the_line_where_that_began(tmp_path):
    function = study_with("half = p90 / 2\nextra = half + 1", tmp_path)
    line = function.__code__.co_firstlineno + 4
    traced = skipping_trace_of(function, ["cost", "extra"])
    assert traced.untraced["extra"].startswith(f"drawn.py, line {line}: `percentile` is called")
    assert traced.skipped == [("drawn.py", line + later) for later in range(3)]


@pytest.mark.parametrize("sort", ["np.sort(lost)[-1]", "sorted(lost)[-1]", "np.median(lost)", "np.ptp(lost)"])
@pytest.mark.slow
def test_a_long_loop_before_it_is_still_traced_once(sort, tmp_path):
    loop = (
        "lost = []\nfor load in LOAD:\n    margin = max(margin + x[0] - load, 0.0)\n    lost.append(margin)"
    )
    function = study_with(f"{loop}\nextra = {sort}", tmp_path, steps=2100)
    traced = skipping_trace_of(function, ["cost", "extra"])
    assert_has_the_cost_alone(traced, function)
    assert traced.rolled_loops


def test_a_step_of_a_long_loop_may_be_skipped(tmp_path):
    loop = "wear = np.zeros(len(LOAD) + 1)\nfor t in range(len(LOAD)):\n    margin += x[0]\n"
    function = study_with(
        f"{loop}    wear[t + 1] = wear[t] + math.erf(margin / 7)\nextra = wear[-1]", tmp_path, 100
    )
    assert_has_the_cost_alone(skipping_trace_of(function, ["cost", "extra"]), function)


OWNERS = [
    np.array([3.0, 1.0, 2.0]),
    [3.0, 1.0, 2.0],
    {0: 3.0, 1: 1.0},
    {3, 1},
    collections.deque([3, 1]),
    collections.OrderedDict({0: 3.0, 1: 1.0}),
    collections.Counter([0, 1]),
    pd.Series([3.0, np.nan, 2.0]),
    pd.DataFrame([[3.0, np.nan], [2.0, 1.0]]),
]


@pytest.mark.parametrize("owner", OWNERS, ids=lambda owner: type(owner).__name__)
def test_no_method_that_is_taken_to_read_changes_its_owner(owner, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    calls = 0
    for name in filter(effect_free.member_only_reads, dir(type(owner))):
        if not inspect.isroutine(getattr(type(owner), name)):
            continue
        tried = copy.deepcopy(owner)
        for arguments in [(), (1,), (1, 7), ([1],)]:
            if effect_free.method_arguments_only_read(name, len(arguments)):
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    try:
                        getattr(tried, name)(*arguments)
                    except Exception:
                        continue
                calls += 1
        assert tried.equals(owner) if hasattr(owner, "equals") else repr(tried) == repr(owner), name
    assert calls
    assert not list(tmp_path.iterdir())
