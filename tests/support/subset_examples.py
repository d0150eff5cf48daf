"""Snippets for each entry of the subset, and for each operator and kind of indexing. `test_subset.py` runs them.

Their free names are arguments, as `support/snippets.py` lists them:

    a, b, c   numbers           xs, ys   lists of three       u, w   arrays of four    s, t   Series of four
    p, q      truths            d        a dict of two        mask   four truths       df     4 rows of pv and wind
    k         0, 1 or 2                                       m, n   2 × 3 arrays

In a snippet, `$f` stands for the entry's title and `$name` for the last part of that.
"""

from collections import defaultdict

import numpy as np

EXAMPLES = defaultdict(list)


class Rare(str):
    """A snippet that may be refused, or raise. Any other must be followed where its arguments are floats above 0."""


def add(titles, *sources):
    for title in titles.split():
        for source in sources:
            filled = source.replace("$f", title).replace("$name", title.rpartition(".")[2])
            EXAMPLES[title].append(type(source)(filled))


def of(owner, names):
    return " ".join(f"{owner}.{name}" for name in names.split()) + " "


IS_NUMPY_2 = not np.__version__.startswith("1.")
#: The entries and the optional arguments that the installed NumPy does not have.
ABSENT = {f"np.{name}" for name in ("trapz", "trapezoid") if not hasattr(np, name)}
ABSENT_KEYWORDS = {} if IS_NUMPY_2 else {"np.clip": {"min", "max"}}

# Operators.

for sign in ("+", "-", "*", "/", "//", "%", "**", "<", "<=", ">", ">=", "==", "!="):
    pairs = (
        "a ? b",
        "a ? 2",
        "0.5 ? a",
        "u ? w",
        "a ? u",
        "m ? u[:3]",
        "u ? xs[:1]",
        "s ? t",
        "u ? s",
        "df ? a",
    )
    add(f"`{sign}`", *(pair.replace("?", sign) for pair in pairs))
for sign in ("+", "-", "*", "/", "//", "%", "**"):
    updates = ("a ?= b; a", "u ?= w; u", "u[1:] ?= a; u", "u[mask] ?= a; u", "e = s; s ?= t; e")
    add(f"`{sign}=`", *(update.replace("?", sign) for update in updates))
for sign in "&|^":
    pairs = ("p ? q", "mask ? p", "(u > 1) ? mask", "(s > 1) ? (t > 1)", "mask ?= u > 1; mask")
    add(f"`{sign}`", *(pair.replace("?", sign) for pair in pairs), Rare(f"a {sign} b"), Rare(f"u {sign} w"))
add("`**`", *(f"a ** {exponent}" for exponent in (0, 1, -1, -2, 3, 5, 0.5, 2.0, -0.5)), "a ** k", "u ** 0.5")
add("`**`", "u ** 2", "u ** -1", "2 ** k", "10 ** a")
add("`//`", "a // 0.1", "a // -2", "a // (k + 1)")
add("`%`", "a % 0.1", "a % -2", "a % 1")
add("`-`", "-a", "-u", "-s", "-df")
add("`+`", "+a", "+u", "+s", "xs + ys", "s + t.rename('other')", "df + df", "df + df.iloc[0]", Rare("df + s"))
add("`*`", "xs * 2", "[a] * k", "df * u[:2]", Rare("s * m"), Rare("s * u[:1]"), Rare("s[:1] * u"))
add("`~`", "~mask", "~(s > 1)", "~k", Rare("~a"), Rare("~u"))
add("`@`", "u @ w", "m @ n.T", "m @ u[:3]", "s @ t", Rare("u @ a"), Rare("s[:2] @ m"))
add(
    "`==`",
    "xs == ys",
    "xs != ys",
    "(a, b) == (b, c)",
    "d == {'pv': a, 'wind': 1}",
    "a == None",
    "float(a) != 'pv'",
)
add("`<`", "xs < ys", "(a, b) <= (b, c)", "a < b < c")
add("`in`", "a in xs", "a not in (1, 2)", "a in u", "k in range(2)", "'pv' in d", "k in {1: 2}", "'pv' in df")
add("`in`", "k in s", Rare("a in {1, 2}"))
add("`is`", "bool(p) is True", "a is None", "u is w", Rare("p is True"), Rare("a is b"))
add(
    "`and`",
    "a and b",
    "a or b",
    "not a",
    "a if b else c",
    "not xs",
    "not u[:1]",
    Rare("not u"),
    Rare("not s"),
)

add("`+=`", "e = u[mask]; f = e; e += 1; f", "e = u[mask]; f = e.copy(); g = e.ravel(); e += 1; (f, g)")
add(
    "`+`",
    Rare("e = u.astype(np.int8); e[0] * 100 + e[1]"),
    Rare("np.uint8(1) - k"),
    Rare("df.assign(on=mask) + 1"),
)
add("`and`", "e = u if p else u.astype(int); e[0] = 0.5; e")

add(
    "`+=`",
    "e = s.values; s += t; e",
    "e = s[:2]; s *= a; e",
    "e = df['pv']; df *= a; e",
    Rare("e = df.values; df += a; e"),
)
add("`+=`", "e = df['pv']; e += a; df", "e = df['pv']; df['pv'] += a; e", "e = pd.Series(u); e += a; u")

# A division shows the sign of a zero.
for zero in (
    *(
        "-a",
        "a * b",
        "a * 0",
        "a * -2",
        "0 * a * b",
        "a - b",
        "a + b",
        "-min(a * 1, 0)",
        "-max(0, a * 1) * 0.5",
        "abs(a)",
    ),
    *(
        "int(a)",
        "round(a)",
        "math.ceil(a)",
        "math.floor(-a)",
        "np.ceil(a)",
        "np.trunc(a)",
        "np.rint(a)",
        "a // b",
    ),
    *(
        "a % -0.5",
        "a % 2",
        "np.sum(-u[:1])",
        "np.maximum(-a, 0)",
        "np.minimum(0.0, -a)",
        "np.sign(-a)",
        "(-u).astype(int)[0]",
    ),
    *("(-a) ** 3", "np.sqrt(-a)", "np.round(a, 1)", "np.clip(-a, 0, 1)", "a / b"),
):
    add("zeros", f"1 / np.float64({zero})")
add("zeros", "np.float64(1) / float(-a)", "np.float64(-a) ** -1", "np.float64(-a) ** -5", "1 / (u * w)")

# Indexing.

for key in (
    "0",
    "-1",
    "k",
    "1:",
    "::-1",
    ":k",
    "[2, 0]",
    "[k, 0]",
    "...",
    "None",
    "mask",
    "w > 1",
    "np.where(mask)",
):
    add("array[...]", f"u[{key}]", f"u[{key}] = a; u")
for key in ("0", "1, 2", ":, 1", "k % 2, k", "..., ::2", "[0, 1], [1, 2]", "n > 1", "[True, False]"):
    add("array[...]", f"m[{key}]", f"m[{key}] = a; m")
add(
    "array[...]",
    "u[1:] = u[:-1]; u",
    "u[:3] = xs; u",
    "u[mask] = w[mask]; u",
    "m[:] = u[:3]; m",
    "m[0][1] = a; m",
)
add(
    "array[...]",
    "u[[0, 0]] = w[:2]; u",
    "u[[0, 0]] += a; u",
    "u[mask] * w[mask]",
    "u[s > 1]",
    "list(u[mask])",
)
add(
    "array[...]",
    *map(Rare, ("u[a]", "u[p]", "u[w]", "u[k + 2]", "u[0] = w; u", "u[0] = w[:1]; u", "m[mask[:2]]")),
)
add(
    "array[...]", *map(Rare, ("u[mask] = w; u", "u[:2] = w; u", "u[:] = m[:1, :1]; u", "u[mask][0]", "xs[a]"))
)
add(
    "list[...]",
    "xs[k]",
    "xs[-1]",
    "xs[k:]",
    "xs[k] = a; xs",
    "xs[1:] = ys; xs",
    "del xs[0]; xs",
    Rare("xs[p]"),
)
add("list[...]", "d['pv']", "d['new'] = a; d", "{0: a, 1: b, 2: c}[k]", "d | {'pv': a}", "xs += ys; xs")
for key in (
    "[0]",
    "[k]",
    ".loc[3]",
    ".iloc[0]",
    ".iloc[k]",
    ".at[1]",
    ".iat[1]",
    ".iloc[1:]",
    "[1:3]",
    "[t > 1]",
):
    add("table[...]", f"s{key}", f"s{key} = a; s")
for key in (
    *("['pv']", "[['wind', 'pv']]", ".loc[1, 'pv']", ".at[k, 'pv']", ".iloc[1, 0]", ".iat[0, 1]", ".loc[1]"),
    *(".loc[1:2, 'wind']", ".iloc[:2]", ".loc[mask, 'pv']", ".loc[df.pv > 1, 'wind']", "[df.pv > 1]", ".pv"),
):
    add("table[...]", f"df{key}", f"df{key} = a; df")
add("table[...]", "df['new'] = u; df", "df['new'] = s; df", "df.loc[1, 'new'] = a; df", "s.loc[9] = a; s")
add("table[...]", "df.loc[4] = [a, b]; df", "df.loc[:, 'pv'] = s; df", "s.iloc[:] = u; s", "s[mask] = t; s")
add("table[...]", "df['pv'] += u; df", "df.loc[1, 'pv'] += a; df", "s[s > 1] *= 2; s", "del df['pv']; df")
add("table[...]", "df.loc[mask, 'new'] = a; df", "df[mask]['pv']", "s.loc[[1, 2]] = xs[:2]; s", "list(s)")
add("table[...]", "df['pv'][1] = a; df", "df['pv'].iloc[k] = a; df", "df.pv[mask] = a; df", "df['pv'][k]")
add(
    "table[...]",
    "e = df['pv']; df.loc[0, 'pv'] = a; e",
    "e = s[:2]; e.iloc[0] = a; s",
    "df['pv'][1] += a; df",
)
add("table[...]", "df['pv'][1] = a; df['pv'][2] = df['pv'][1] + b; df", "df[['pv', 'wind']] = df * 2; df")
add("table[...]", *map(Rare, ("df[df > 1]", "df[df > 1] = 0; df", "df.pv.values[0] = a; df", "s[9]")))

add("table[...]", Rare("e = (s * 2).astype(int); e[t > 9] = a; e"), Rare("e = s > 1; e.loc[9] = p; e"))
add("`%`", Rare("pd.Series([k, 1]) % pd.Series([1, 0])"), Rare("pd.Series([k, 1]) // pd.Series([1, 0])"))
add("`**`", Rare("mask ** 2"))
add("round math.trunc", Rare("$f(p)"), Rare("$f(k)"))

# Functions of each element.

add(
    of("np", "negative positive absolute fabs square reciprocal logical_not floor ceil trunc rint sign isnan")
    + of("np", "isfinite isinf sqrt exp log arctan sin cos tan tanh log10 log2 log1p expm1 radians deg2rad")
    + of("np", "degrees rad2deg"),
    *("$f(a)", "$f(u)", "$f(s)", "$f(u, out=w, where=mask)"),
)
add(
    of(
        "np",
        "add subtract multiply divide floor_divide remainder power float_power minimum maximum fmin fmax",
    )
    + of(
        "np", "less less_equal greater greater_equal equal not_equal logical_and logical_or heaviside hypot"
    ),
    *("$f(a, b)", "$f(u, a)", "$f(s, u)", "$f(u, a, out=w, where=mask)"),
)
add("np.invert", "$f(p)", "$f(k)", "$f(u > 1, out=mask, where=w > 1)")
add(of("np", "bitwise_and bitwise_or bitwise_xor"), "$f(p, q)", "$f(u > 1, p, out=mask, where=w > 1)")
add("np.maximum", "$f(u, 0, u)", "$f(xs, ys)", "$f(df, 0)", "$f(u[mask], 1)", "$f(s, t.rename('other'))")
add("np.fix", "$f(a)", "$f(u)", "$f(s)")
add(of("np", "float64 int64 int32 bool_"), "$f(a)", "$f(u)", Rare("$f(s)"), Rare("$f(xs)"))
for dtype in ("float", "int", "bool"):
    add("ndarray.astype", f"m.astype({dtype})", f"u[mask].astype({dtype})", f"np.array(a).astype({dtype})")
    add("Series.astype", f"s.astype({dtype})")
    add("DataFrame.astype", f"df.astype({dtype})")
    add("number.astype", f"a.astype({dtype})")
add("ndarray.astype", *map(Rare, ("u.astype(np.uint8) - 1", "u.astype(np.int8) * 100", "u.astype(object)")))
add("ndarray.astype", Rare("u.astype(np.float32) / 3"), Rare("(u > 1).astype(np.float32) / 3"))
add("np.round np.around", "$f(a)", "$f(u, 1)", "$f(s, decimals=-1)")
add("np.isclose", "$f(a, b)", "$f(u, w, rtol=0.5, atol=0.1)", "$f(s, 1)")
add("np.nan_to_num", "$f(a)", "$f(u, nan=1.5, posinf=9, neginf=-9)", "$f(s)")
add("np.clip", "$f(a, b, c)", "$f(u, 0, None)", "$f(u, a_min=w, a_max=2)", "$f(s, a, b)", "$f(xs, 1, 2.5)")
if IS_NUMPY_2:
    add("np.clip", "$f(u, min=a, max=b)")
for kind, owner in (("ndarray", "u"), ("number", "a"), ("Series", "s"), ("DataFrame", "df")):
    add(f"{kind}.round", f"{owner}.round()", f"{owner}.round(decimals=1)")
    add(f"{kind}.clip", f"{owner}.clip(b, c)", f"{owner}.clip(1)", f"{owner}.clip(None, 2.5)")
add(
    "Series.clip",
    "s.clip(upper=t)",
    "s.clip(lower=u)",
    "s.clip(0, t)",
    "s[mask].clip(upper=2)",
    Rare("s.clip()"),
)
add("np.where", "$f(p, a, b)", "$f(mask, u, 0)", "$f(u, s, w)", "$f(mask)", "$f(m > 1, a, u[:3])")
add("np.select", "$f([mask, u > 1], [u, w])", "$f([p, q], [a, b], default=c)", "$f([s > 1], [t], 0.5)")
add("np.nonzero", "$f(u)")
add("ndarray.nonzero", "u.nonzero()")

# Python's numbers, and `math`.

add(
    "float int bool abs round",
    "$f(a)",
    Rare("$f(u)"),
    Rare("$f(u[:1])"),
    Rare("$f(s[:1])"),
    Rare("$f(xs[:1])"),
)
add("float int", "$f(np.array(a))")
add("round", "round(a, 1)", "round(a, ndigits=-1)", "round(a, 0)", "round(s, 1)")
add("abs", "abs(u)", "abs(s)")
add("Series.abs", "s.abs()")
add("DataFrame.abs", "df.abs()")
add("pow divmod", "$f(a, b)", "$f(u, 2)")
add(of("operator", "add sub mul truediv floordiv mod pow lt le gt ge eq ne"), "$f(a, b)", "$f(u, a)")
add(of("operator", "and_ or_ xor"), "$f(p, q)")
add(of("operator", "neg pos abs"), "$f(a)", "$f(u)")
add("operator.invert", "$f(mask)")
add("operator.matmul", "$f(u, w)")
add(of("number", "item tolist copy squeeze is_integer"), "a.$name()")
add(of("number", "real size shape ndim dtype"), "a.$name")
add("number.reshape", "a.reshape(1, 1)", "a.reshape(-1, order='F')")
add(
    of(
        "math",
        "trunc floor ceil sqrt exp log atan sin cos tan tanh expm1 log1p log10 log2 radians degrees fabs",
    )
    + of("math", "isnan isinf isfinite"),
    *("$f(a)", Rare("$f(xs[:1])")),
)
add(of("math", "pow hypot log copysign isclose"), "$f(a, b)", "$f(a, 2)", "$f(2, a)")
add("math.pow", "$f(a, 0.5)", "$f(a, -1)", "$f(a, 3)", Rare("$f(a, 500)"))
add("`**`", Rare("a ** 500.0"))
add("math.isclose", "$f(a, b, rel_tol=0.5, abs_tol=0.1)")
add("math.fsum math.prod", "$f(xs)", "$f(u)", "$f(x for x in xs if x > 1)")
add("math.prod", "$f(xs, start=a)")

# Making arrays, and moving their elements.

MOVES = {
    "copy": [""],
    "ravel": ["", "order='F'"],
    "squeeze": ["", Rare("axis=0")],
    "swapaxes": ["0, 1"],
    "repeat": ["2", "k, axis=1"],
    "take": ["k", "[1, 0], axis=1"],
}
for name, calls in MOVES.items():
    for call in calls:
        add(f"np.{name}", *(type(call)(f"$f({owner}, {call})") for owner in ("m", "m.T")))
        add(f"ndarray.{name}", *(type(call)(f"{owner}.$name({call})") for owner in ("m", "m.T")))
add("np.squeeze", "$f(m[:1], axis=0)", "$f(u[:1])")
add("ndarray.squeeze", "m[:1].squeeze(axis=0)")
add(
    of("np", "copy ravel flip atleast_1d atleast_2d ascontiguousarray"), "$f(a)", "$f(xs)", "$f(u)", "$f(m.T)"
)
add(of("np", "copy ravel flip atleast_1d atleast_2d ascontiguousarray transpose squeeze"), Rare("$f(s)"))
add(of("np", "copy ravel"), "$f(u[mask])", Rare("$f(s[mask])"), Rare("$f(df)"))
add("np.reshape", "$f(m, -1)", "$f(m.T, (2, 3))", "$f(m, (3, 2), order='F')", Rare("$f(s, (2, 2))"))
add(
    "ndarray.reshape",
    "m.reshape(3, 2)",
    "m.T.reshape(-1)",
    "m.reshape((3, 2), order='F')",
    Rare("u.reshape(3)"),
)
add("np.transpose", "$f(m)", "$f(m, axes=(0, 1))")
add("ndarray.transpose", "m.transpose()", "m.transpose(1, 0)", "m.transpose((0, 1))")
add("ndarray.flatten", "m.flatten()", "m.T.flatten(order='K')", "(m.T * 2).flatten('K')")
add("np.tile", "$f(u, 2)", "$f(xs, (2, 1))", "$f(s, 2)")
add("np.roll", "$f(u, k)", "$f(m, 1, axis=1)", "$f(s, 1)")
add("np.flipud np.fliplr", "$f(m)", Rare("$f(u)"), Rare("$f(df)"))
add("np.flip", "$f(m, axis=1)")
add("np.delete", "$f(u, k)", "$f(m, 0, axis=1)", Rare("$f(u, mask)"), Rare("$f(s, 0)"))
add("np.split np.array_split", "$f(u, 2)", "$f(m, [1], axis=1)", "$f(u, 2)[1]", Rare("$f(s, 2)"))
add("np.expand_dims", "$f(u, 0)", "$f(a, axis=0)")
add("np.broadcast_to", "$f(u, (2, 4))", "$f(a, 3)")
add(of("np", "concatenate stack hstack vstack column_stack"), "$f([u, w])", "$f((m, n))", "$f([s, u])")
add("np.concatenate np.stack", "$f([m, n], axis=1)")
add("np.concatenate", "$f(([a], u))", "$f(m)", "$f([m, u], axis=None)")
add("np.append", "$f(u, a)", "$f(m, n, axis=0)", "$f(xs, s)")
add("np.insert", "$f(u, k, a)", "$f(m, 1, u[:2], axis=1)", Rare("$f(s, 0, a)"))
for source in (
    "a",
    "u",
    "xs",
    "s",
    "df",
    "[xs, ys]",
    "[a, b]",
    "u, dtype=float",
    "xs, int",
    "u[mask]",
    "m.T",
):
    add("np.array np.asarray np.asanyarray", f"$f({source})")
add(
    "np.array",
    "$f([x for x in xs if x > 1])",
    Rare("$f([u, xs])"),
    Rare("$f([a, None])"),
)
add("np.zeros np.ones", "$f(k)", "$f((k, 2), dtype=int)")
add("np.empty", "$f(k).shape", "$f(k, dtype=int).dtype")
add("np.zeros_like np.ones_like", "$f(m)", "$f(a)", "$f(s)", "$f(xs, dtype=bool)")
add("np.empty_like", "$f(m).shape", "$f(u, dtype=int).dtype")
add("np.full", "$f(3, a)", "$f(k, 1.5)", "$f((2, 4), u, dtype=int)")
add("np.full_like", "$f(u, a)", "$f(m, a, dtype=float)")
add("ndarray.fill", "u.fill(a)", Rare("u.fill(w)"))
add("np.arange", "$f(k)", "$f(min(float(a), 3.0))", "$f(1, 5, k + 1)", "$f(0, min(a, 1.5), 0.5)")
add("np.arange", Rare("$f(max(a, 0), 2.0)"), Rare("$f(0.0, 2, max(a, 0.7))"))
add("np.arange", Rare("$f(1 / np.float64(k))"))
add(
    "range",
    "list($f(k))",
    "list($f(k, 5, k + 1))",
    "list($f(3, k, -1))",
    Rare("list($f(a))"),
    Rare("$f(0, 1, k + 1)"),
)
add("np.linspace", "$f(a, b, 4)", "$f(0, a, num=k + 2)", "$f(0, a)[7]")
add("np.outer", "$f(u, xs)")
add(
    "np.kron",
    "$f(u, xs)",
    "$f(m, [1, 2])",
    "$f(m.T, n)",
    Rare("$f(a, u)"),
    Rare("$f(a, b)"),
    Rare("$f(s, u)"),
)
add("np.diagonal np.trace", "$f(m)", "$f(m.T, offset=-1)", Rare("$f(u)"), Rare("$f(df)"))
add("ndarray.diagonal ndarray.trace", "m.$name()", "m.$name(offset=1)", Rare("m.$name(k)"))
add("np.diag", "$f(m)", "$f(m, k=1)", "$f(u)", "$f(xs, -1)", Rare("$f(s)"), Rare("$f(df)"), Rare("$f(a)"))
add(
    "np.compress",
    "$f([True, False, True], u)",
    "$f([0, 1], m, axis=1)",
    Rare("$f(mask, u)"),
    Rare("$f([1], s)"),
)
add("np.einsum", "$f('i,i', u, w)", "$f('ij,kj->ki', m, n)", "$f('ji, j', m, u[:2])", "$f('i,i->i', u, s)")
add("np.einsum", "$f('ij,->', m, a)", Rare("$f('i,i', u, xs[:1])"), Rare("$f('i,i->j', u, w)"))
add("np.einsum", Rare("$f('ii,i', m[:, :2], u[:2])"), Rare("$f('...i,i', m, xs)"), Rare("$f('i,i', m, n)"))
add(
    "np.tensordot",
    "$f(m, n)",
    "$f(m, xs, axes=1)",
    "$f(m, n.T, 1)",
    Rare("$f(u, w, 0)"),
    Rare("$f(u, xs, 1)"),
)
add("np.apply_along_axis", "$f(np.sum, 0, m)", "$f(lambda row: row[0] > row[1], 1, m)", "$f(np.max, 0, u)")
add("np.apply_along_axis", Rare("$f(np.cumsum, 0, m)"), Rare("$f(lambda row: max(row[0], 1), 1, m)"))
add("np.apply_along_axis", Rare("$f(lambda row: row.fill(a) or 1.0, 1, m); m"))
add("np.sort", "$f(m)", "$f(m.T, axis=0)", "$f(m, axis=None)")
add("ndarray.sort", "u.sort(); u", "m.T.sort(axis=0); m", Rare("u[mask].sort(); u"), Rare("u.sort(None); u"))
add(
    "np.argsort", "$f(u, kind='stable')", "$f(xs, kind='stable')", Rare("$f(u)"), Rare("$f(m)"), Rare("$f(s)")
)
add("ndarray.argsort", "u.argsort(kind='stable')", Rare("u.argsort()"))
add(of("np", "size shape ndim"), "$f(m)", "$f(a)", "$f(xs)", "$f(u[mask])", "$f(df)")
add(of("ndarray", "size shape ndim dtype T"), "m.$name")
add(of("ndarray", "size shape ndim"), "u[mask].$name")
add("ndarray.item", "u[:1].item()", Rare("u.item()"))
add("ndarray.tolist", "m.tolist()", "np.array(a).tolist()")

add("RClass.__getitem__", "np.r_[0, u, xs]", "np.r_[m, n]", Rare("np.r_[a, 1:3]"))
add("CClass.__getitem__", "np.c_[u, w]", "np.c_[m, u[:2]]", "np.c_[a, b]")
add(
    "np.pad", "$f(u, 1)", "$f(m, (0, k), constant_values=a)", "$f(s, (2, 0), mode='edge')", "$f(u, 1, 'wrap')"
)
add("np.resize", "$f(u, 6)", "$f(m, (2, 2))", "$f(s, 4)")
add("np.array", "$f(u, copy=True, ndmin=2)")
add("np.fromiter", "$f((2 * x for x in u), float)", "$f(xs, dtype=int)", Rare("$f(m, float)"))
add("np.linspace", "$f(a, b, 3, endpoint=False)")
add(
    "ndarray.flat",
    "list(m.T.flat)",
    "e = u.flat; u[1] = a; sum(e)",
    Rare("u.flat[1]"),
    Rare("u.flat[1] = a; u"),
)
add("np.flatnonzero", "$f(m > 1)", "u[$f(mask)]")
add("np.piecewise", "$f(u, [u < 1, w > 2], [a, lambda x: x * 2])", "$f(u, [mask], [np.sqrt, lambda x: -x])")
add(
    "np.piecewise",
    "$f(np.arange(4.0), [np.arange(4) < 2], [a, lambda x: x * b])",
    Rare("$f(a, [a < 1], [0, 1])"),
)
add(
    "np.piecewise",
    Rare("$f(u, [mask], [lambda x: x - x.max()])"),
    Rare("$f(u, [mask], [lambda x: 1 / float(a)])"),
)

# Sums and the like.

add("ufunc.outer", "np.subtract.outer(u, xs)", "np.maximum.outer(m, a)")
add("np.inner", "$f(u, w)", "$f(m, n)", Rare("$f(u, a)"))
add("np.convolve", "$f(u, xs)", "$f(xs[:2], u, mode='same')", "$f(u, w, 'same')", "$f(s, [0.5, 1], 'valid')")
add("np.nancumsum", "$f(u)", Rare("$f(s)"))
add("statistics.fmean", "$f(xs)", "$f(x for x in u if x > 0)")

REDUCTIONS = "sum prod max min any all mean"
add(
    of("np", REDUCTIONS + " amax amin nansum nanmax nanmin nanmean count_nonzero"),
    *("$f(u)", "$f(m, axis=0)", "$f(a)", "$f(xs)", "$f(s)", "$f(u[mask])", Rare("$f(df, axis=1)")),
)
add(of("ndarray", REDUCTIONS), "m.$name()", "m.$name(axis=-1)", "u[mask].$name(0)", Rare("u.$name(1)"))
add(of("number", REDUCTIONS), "a.$name()", "a.$name(axis=None)")
add(of("Series", REDUCTIONS), "s.$name()", "s[t > 1].$name(axis=0)")
add(of("DataFrame", REDUCTIONS), "df.$name()", "df.$name(axis=1)", Rare("df.assign(on=mask).$name()"))
add("np.var np.std", "$f(m)", "$f(u, ddof=1)", "$f(s)", "$f(u[mask])")
add("ndarray.var ndarray.std", "u.$name()", "u.$name(ddof=1)")
add("Series.var Series.std", "s.$name()", "s[mask].$name(ddof=0)")
add("np.average", "$f(u)", "$f(s)", "$f(u, weights=w)")
add("np.dot np.matmul", "$f(u, w)", "$f(m, n.T)", "$f(u[:2], m)", "$f(xs, ys)", "$f(s, u)", Rare("$f(u, a)"))
add("ndarray.dot", "u.dot(w)", "m.dot(xs)")
add("Series.dot", "s.dot(t)", "s.dot(u)", Rare("s.dot(a)"))
add("np.linalg.norm", "$f(u)", "$f(m)")
add("np.trapezoid np.trapz", "$f(u)", "$f(u, x=w)", "$f(m, dx=a)", "$f(s)")
add("np.cumsum np.cumprod np.argmax np.argmin np.median", "$f(u)", "$f(m)", "$f(s)", "$f(xs)", Rare("$f(df)"))
add(of("ndarray", "cumsum cumprod argmax argmin"), "u.$name()", "m.T.$name()")
add(of("Series", "cumsum cumprod cummax cummin argmax argmin"), "s.$name()")
for name in ("add", "multiply", "maximum", "minimum", "logical_or", "logical_and"):
    add(
        "ufunc.reduce",
        f"np.{name}.reduce(u)",
        f"np.{name}.reduce([u, w], axis=1)",
        Rare(f"np.{name}.reduce(s)"),
    )
    add("ufunc.accumulate", f"np.{name}.accumulate(u)", f"np.{name}.accumulate(s)")
add("np.diff np.sort", "$f(u)", "$f(xs)", "$f(s)", Rare("$f(m)"), Rare("$f(a)"))

# Curves.

add("np.interp", "$f(a, [0, 1, 3], [2, 0, 5])", "$f(u, [1, 2, 2.5], xs, left=a, right=-1)", "$f(s, [1], [a])")
add("np.interp", "$f(1.5, [0, a, 7], xs)", "$f(a, [0, 1, 1, 2], u)", Rare("$f(a, xs, ys)"))
add(
    "interp1d.__call__",
    "interp1d([0, 1, 7], [2, 0, 5])(a)",
    "interp1d([1, 2], [2, 0], bounds_error=False)(u)",
)
add("interp1d.__call__", "interp1d([1, 2], [2.0, 0], bounds_error=False, fill_value=(3, 4))(s)")
add("np.polyval", "$f([1, -2, 0.5], a)", "$f(xs, u)", "$f([2, 1], s)", "$f([2, 1], xs)")
add("poly1d.__call__", "np.poly1d([1, -2, 0.5])(a)", "np.poly1d([1, 2])(u)")
add(
    "np.poly1d",
    "$f(xs)(a)",
    "$f(u)(w)",
    "np.polyval($f(xs), 2)",
    Rare("f = $f(u); u[1] = a; f(b)"),
    Rare("len($f(xs))"),
)
add("np.poly1d", Rare("$f(xs).coeffs"), Rare("$f(xs)[0]"), Rare("list($f(xs))"), Rare("np.array($f(xs))"))
# LAPACK may never return if an x is not finite.
add(
    "np.polyfit np.polynomial.polynomial.polyfit",
    "$f([1, 2, 4, 5], u, 1)",
    "$f((1 + (a > 1)) * np.arange(4), s, deg=2)",
    Rare("$f(u > 1, w, 1)"),
    Rare("$f([1, 2, 3], ys, 3)"),
    Rare("$f([1, 2], xs, 0)"),
)
add("np.polynomial.polynomial.polyval", "$f(a, [1, -2, 0.5])", "$f(u, xs)", "$f(s, [2, 1])", "$f(xs, [2, 1])")
add("np.polynomial.Polynomial", "$f(xs)(a)", "$f(u).coef")
add(
    "np.polynomial.Polynomial.fit",
    "$f((1 + (a > 1)) * np.arange(4), u, 2)(b)",
    "$f([1, 2, 4], xs, 1).domain",
    Rare("$f(1.0 * (u > 1), w, 0)(a)"),
)
add(
    "Polynomial.__call__",
    "np.polynomial.Polynomial([1, 2], [0, 3])(a)",
    "np.polynomial.Polynomial([1, 2])(u)",
)
add("np.searchsorted", "$f([0, 1, 2.5], a)", "$f([1, 1, 2], u, side='right')", Rare("$f(u, a)"))
add("np.searchsorted", Rare("$f([0, 1], a, 'middle')"), Rare("$f([math.nan], a)"))
add("vectorize.__call__", "np.vectorize(lambda x, y: x * y)(u, a)", "np.vectorize(lambda x: x > 1)(s)")
add("vectorize.__call__", "np.vectorize(lambda x: 1 / x if x > 1 else 0, otypes=[float])(m)")
add(
    "vectorize.__call__", "np.vectorize(lambda x: 1 / x)(u)", Rare("np.vectorize(lambda x: max(x * 1, 1))(u)")
)

# Python's containers.

for source in ("xs", "u", "s", "d.values()", "u[mask]", "[x for x in xs if x > 1]"):
    add("len sum min max any all list tuple", f"$f({source})")
add("len", "len(df)", "len(df[mask])", Rare("len(a)"))
add("sum", "sum(xs, a)", "sum([u, w])", "sum(m)", "sum((x > 1 for x in xs), start=0.5)")
add("min max", "$f(a, b)", "$f(a, 1, b)", "$f(xs, key=abs)", "$f((x for x in xs if x > 1), default=a)")
add("min max", "$f(d, key=d.get)", "$f((a, 1), (b, 2))", Rare("$f(a, b, default=c)"), Rare("$f(u[:1], a)"))
add("any all", "$f(x > 1 for x in xs)")
add("bool", "bool(xs)")
add("sorted", "sorted(xs)", "sorted(u, reverse=True)", "sorted(xs, key=lambda x: -x)", "sorted(d, key=d.get)")
add("slice", "u[slice(k, None)]")
add("dict collections.OrderedDict", "$f(d, pv=a)", "$f(zip('xyz', xs))", "$f(s)")
add("dict.fromkeys", "$f('xy', a)")
add("collections.defaultdict", "e = $f(float, d); e['new'] += a; e")
add("collections.deque", "$f(xs)", "$f(iterable=xs, maxlen=2)")
add("types.SimpleNamespace", "$f(level=a)")
add("functools.partial", "$f(lambda x, **named: x, a)()", "$f(max, a)(b)", "$f(np.clip, a_min=a, a_max=b)(u)")
add("str repr", "$f(a)")
add("format", "format(a, '.1f')")
add("str.format", "'{} {size}'.format(a, size=b)")
add("str.join", "' '.join([str(a), 'kW'])")
add("list.append", "xs.append(a)")
add("list.extend", "xs.extend(u)", "xs.extend(x for x in ys if x > 1)")
add(of("list", "copy pop reverse clear sort"), "xs.$name()")
add("list.pop", "xs.pop(0)", Rare("xs.pop(k)"))
add("list.insert", "xs.insert(1, a)")
add("list.sort", "xs.sort(reverse=True)", "xs.sort(key=lambda x: 1)", Rare("xs.sort(key=abs)"))
add("list.count list.index", "xs.$name(a)", "xs.$name(max(xs))")
add("tuple.count tuple.index", "(a, b, 1).$name(c)")
add("tuple._asdict", "Pair(a, b)._asdict()")
add("tuple._replace", "Pair(a, b)._replace(first=c)")
add(of("dict", "copy clear popitem"), "d.$name()")
add(of("dict", "get pop setdefault"), "d.$name('pv')", "d.$name('new', a)")
add("dict.get", "{0: a, 1: b}.get(k, c)")
add("dict.update", "d.update({'pv': a}, new=b)", "d.update([('new', a)])")
add(of("dict", "keys values items"), "list(d.$name())")
add(of("deque", "copy pop popleft clear rotate"), "e = collections.deque(xs); (e.$name(), e)")
add(of("deque", "append appendleft"), "e = collections.deque(xs, 3); e.$name(a); e")
add("deque.extend", "e = collections.deque(xs, 4); e.extend(u); e")
add("deque.rotate", "e = collections.deque(xs); e.rotate(-1); e")

# Iterators.

add("zip", "list(zip(xs, u))", "list(zip(s, u, strict=True))", Rare("list(zip(xs, u, strict=True))"))
add("enumerate", "list(enumerate(u))", "list(enumerate(xs, start=1))")
add("map", "list(map(abs, xs))", "list(map(max, xs, u))")
add("filter", "list(filter(None, xs))", "list(filter(lambda x: x > 1, u))")
add("iter next", "e = iter(xs); (next(e), list(e))", "next(iter(u), a)", "next(iter([]), a)")
add("reversed", "list(reversed(xs))", "list(reversed(m))", "list(reversed(d))", Rare("list(reversed(s))"))
add("functools.reduce", "$f(operator.sub, xs)", "$f(max, u, a)")
add("itertools.accumulate", "list($f(xs))", "list($f(u, func=max, initial=a))")
add(of("itertools", "chain product zip_longest"), "list($f(xs, u))")
add("itertools.chain.from_iterable", "list($f([xs, u]))")
add("itertools.product", "list($f(xs, repeat=2))")
add("itertools.zip_longest", "list($f(xs, u, fillvalue=a))")
add(
    of("itertools", "islice combinations permutations"),
    "list($f(xs, 2))",
    "list($f(u, int(k)))",
    Rare("list($f(u, k))"),
)
add("itertools.pairwise", "list($f(u))")
add("itertools.repeat", "list($f(a, 2))", "list(zip($f(a), xs))")

# Objects.

for owner in ("a", "u", "s", "xs", "u[mask]"):
    add("isinstance", f"[isinstance({owner}, kind) for kind in (float, int, np.ndarray, pd.Series, list)]")
    add("type np.isscalar callable", f"$f({owner})")
    add("hasattr", f"[hasattr({owner}, name) for name in ('__len__', 'shape', 'iloc')]")
add("isinstance", *(Rare(f"isinstance(max(a, b), {kind})") for kind in ("float", "int", "np.float64")))
add("callable", "callable(u.sum)")
add("getattr", "getattr(Store(a), 'level')", "getattr(Store(a), 'cost', b)", "getattr(u, 'size', 1)")
add("getattr", "getattr(a, 'values', b)")
add("setattr object.__setattr__", "e = Store(a); $f(e, 'size', b); e")
add("vars dataclasses.asdict", "$f(Store(a, u))")
add("dataclasses.replace", "$f(Store(a), size=b)")
add(
    "copy.copy copy.deepcopy",
    "$f(a)",
    "$f(u)",
    "$f(xs)",
    "$f(s)",
    "$f([u])[0]",
    "$f(Store(xs)).level",
    "$f(df)",
)
add("itemgetter.__call__", "operator.itemgetter(1)(xs)", "operator.itemgetter(0, 2)(u)")
add(
    "attrgetter.__call__",
    "operator.attrgetter('level')(Store(a))",
    "operator.attrgetter('size', 'T.ndim')(u)",
)
add("_lru_cache_wrapper.__call__", "cached(a)", Rare("cached(u)"))

# Tables.

add(
    "pd.Series",
    "$f(u)",
    "$f(xs, index=[3, 4, 5], name='kw')",
    "$f(d)",
    "$f(a, range(2))",
    "$f(data=u, dtype=float)",
    Rare("$f(u, dtype=int)"),
)
add("pd.Series", "$f(s)", "$f(s, index=[0, 1, 9])", "$f([a, b])", "$f(a)", Rare("$f([a], [1, 2])"))
add("pd.DataFrame", "$f({'x': u, 'y': a, 'z': 'kW'})", "$f(m, index=[3, 4], columns=list('xyz'))", "$f(df)")
add(
    "pd.DataFrame",
    "$f([d, d])",
    "$f(data=[xs, ys], columns=list('xyz'))",
    "$f({'x': s, 'y': u})",
    "$f(u)",
    "$f(xs)",
)
add("pd.DataFrame", "$f([{'x': a, 'y': b}, {'x': c, 'y': 1}])", "$f(s)", "$f({'x': s, 'y': t[:2]})")
add(
    "pd.DataFrame",
    *map(Rare, ("$f([d, {'pv': a}])", "$f(d)", "$f({'x': d})", "$f([s, t])", "$f([Pair(a, b)])")),
)
add("pd.concat", "$f([s, t])", "$f([s, t[:2]], axis=1)", "$f([df, df], ignore_index=True)")
for kind, owner in (("Series", "s"), ("DataFrame", "df")):
    add(of(kind, "copy head tail keys to_numpy to_dict isna notna reset_index"), f"{owner}.$name()")
    add(of(kind, "index empty values size shape ndim"), f"{owner}.$name")
    add(of(kind, "head tail"), f"{owner}.$name(n=2)")
    add(of(kind, "loc iloc"), f"{owner}.$name[1]")
    add(f"{kind}.copy", f"{owner}.copy(deep=False)")
    add(f"{kind}.reset_index", f"{owner}.reset_index(level=0, drop=True)")
    add(f"{kind}.drop", f"{owner}.drop(1, axis=0)", f"{owner}.drop(index=[1], columns=[])")
    add(f"{kind}.to_numpy", f"{owner}.to_numpy(dtype=float)", f"{owner}.to_numpy(copy=True)")
    add(f"{kind}.get", f"{owner}.get('pv')", f"{owner}.get(1, default=a)")
    add(f"{kind}.items", f"list({owner}.items())")
    add(
        f"{kind}.fillna",
        f"{owner}.fillna(a)",
        f"{owner}.shift(1).fillna(0)" if kind == "Series" else "df.fillna(0)",
    )
add("Series.at Series.iat", "s.$name[1]")
add("DataFrame.at", "df.at[1, 'pv']")
add("DataFrame.iat", "df.iat[1, 0]")
add("Series.name", "s.name")
add("Series.values", "s[mask].values", Rare("df[mask].values"))
add("DataFrame.columns", "df.columns")
add("Series.rename", "s.rename('new')", "s.rename(index={0: 9})")
add("Series.to_frame", "s.to_frame()", "s.to_frame(name='new')")
add("DataFrame.rename", "df.rename(columns={'pv': 'sun'}, index={0: 9})", "df.rename({0: 9})")
add("DataFrame.set_index", "df.assign(hour=range(4)).set_index('hour', drop=False)", "df.set_index(HOURS)")
add("DataFrame.set_index", Rare("df.set_index('pv').loc[1.0]"))
add("DataFrame.iterrows", "list(df.iterrows())", "[row['pv'] for _, row in df.assign(on=mask).iterrows()]")
add(
    "DataFrame.iterrows",
    *map(
        Rare,
        (
            "for i, row in df.iterrows(): row['pv'] = a\ndf",
            "e = []\nfor i, row in df.iterrows(): df.loc[3, 'pv'] = a; e.append(row['pv'])\ne",
            "e = df.loc[1]; df.loc[1, 'pv'] = a; e['pv']",
        ),
    ),
)
add(
    "DataFrame.iterrows",
    "for i, row in df.iterrows(): df.loc[i, 'pv'] = row['wind'] + row['pv']; e = row['wind']\n(df, e)",
)
add("table[...]", "e = []\nfor x in s: s.iloc[3] = a; e.append(x)\ne")
add(
    "DataFrame.itertuples",
    Rare("e = []\nfor row in df.itertuples(): df.loc[3, 'pv'] = a; e.append(row.pv)\ne"),
)
add("DataFrame.itertuples", "list(df.itertuples())", "list(df.itertuples(index=False, name=None))")
add("DataFrame.assign", "df.assign(new=u, more=lambda table: table.new * a)")
add(of("Series", "tolist to_list isnull notnull shift diff"), "s.$name()")
add("Series.item", "s[:1].item()")
add("Series.shift", "s.shift(periods=-1, fill_value=a)", "s.shift(k)", "s.shift(9, fill_value=0)")
add("Series.diff", "s.diff(periods=-2)")
add("Series.pct_change", "s.pct_change()", "s.pct_change(periods=-2)")
add("Series.T", "s.T", "s.T.iloc[0] = a; s")
add("Series.squeeze", "s.squeeze()", "s.iloc[:1].squeeze()", Rare("e = s.squeeze(); e.iloc[0] = a; s"))
add("Series.agg", "s.agg('sum')", "s.agg('min')", Rare("s.agg(['sum'])"), Rare("s.agg('size')"))
add("DataFrame.agg", "df.agg('mean')", Rare("df.agg({'pv': 'sum'})"))
add(
    "DataFrame.dot",
    "df.dot(xs[:2])",
    "df.dot(df.iloc[0])",
    Rare("df.dot(df.iloc[0, ::-1])"),
    Rare("df.dot(m)"),
)
add(
    of("Series", "add sub mul truediv pow lt le gt ge eq ne subtract multiply div divide"),
    "s.$name(t)",
    "s.$name(a)",
)
add(
    "Series.where Series.mask",
    "s.$name(t > 1)",
    "s.$name(mask, other=a)",
    "s.$name(s > 1, t)",
    "s.$name(mask, 0)",
)
add("Series.where", Rare("s.where(p)"), Rare("s.where(lambda x: x > 1)"))
add("Series.between", "s.between(a, b)")
add(of("pd", "isna notna"), "$f(a)", "$f(u)", "$f(s)", "$f(xs)")
add(
    "Series.apply Series.map",
    "s.$name(lambda x: max(x, 1.5))",
    "s.$name(lambda x: 1 / x)",
    "s.$name(np.sqrt)",
)
add("Series.apply", "s.apply(lambda x: x if x > 1 else 0)", "s.apply(abs)")
add(
    "DataFrame.apply",
    "df.apply(lambda row: row.pv - row['wind'], axis=1)",
    "df.apply(lambda column: column.max())",
)
add("DataFrame.apply", Rare("df.apply(lambda column: column * 2)"), Rare("df.apply(np.sqrt)"))
add("Series.groupby" + " " + of("groups", "sum mean max min"), "s.groupby([1, 0, 1, 1]).sum()")
add(
    of("groups", "sum mean max min"),
    "s.groupby(s.index // 2).$name()",
    "pd.Series(u, HOURS).resample('D').$name()",
)
add(of("groups", "sum mean max min"), "pd.Series(u, HOURS).resample('40min').$name()")
add("Series.resample", "pd.Series(u, HOURS).resample('2h').sum()")
add("DataFrame.groupby groups.__getitem__", "df.assign(day=[1, 0, 1, 1]).groupby('day')['pv'].sum()")
add("DataFrame.groupby", Rare("df.groupby('pv').wind.sum()"), Rare("df.groupby([1, 0, 1, 1]).sum()"))
add("DataFrame.resample", "df.set_index(HOURS).resample('D').pv.max()")
add(
    "groups.sum",
    "df.groupby([1, 0, 1, 1]).sum()",
    "df.assign(day=[1, 0, 1, 1], x=0).groupby(['day', 'x']).sum()",
)
add(
    "groups.sum",
    "df.set_index(HOURS).resample('D')[['wind']].sum()",
    Rare("e = df.assign(x=0); e.groupby(e.x).sum()"),
)
add(
    "groups.agg",
    "s.groupby([1, 0, 1, 1]).agg('max')",
    "df.groupby(df.index // 2).agg({'wind': 'sum', 'pv': 'mean'})",
)
add(
    "groups.transform",
    "s.groupby([1, 0, 1, 1]).transform('sum')",
    Rare("s.groupby([1, 0, 1, 1]).transform(abs)"),
)
add("pd.DataFrame", "$f([d, {'wind': 1, 'x': 2}])", "$f({'x': d, 'y': {'new': a, 'pv': 1}})", "$f([u, w])")
add("pd.DataFrame.from_dict", "$f({'x': u, 'y': w})")
add("pd.DataFrame.from_records", "$f([d, d])", "$f([(a, 1), (b, 2)], columns=['x', 'y'])", Rare("$f(m)"))
add("Series.dtype", "s.dtype", "s[mask].dtype")
add("Series.drop", "s.drop(1, inplace=True)")
add("DataFrame.drop", "df.drop(columns='pv', inplace=True)")
add("DataFrame.insert", "df.insert(0, 'new', u)", "df.insert(1, 'new', a)")
for kind, owner in (("Series", "s"), ("DataFrame", "df")):
    add(f"{kind}.sort_index", f"{owner}.sort_index(ascending=False)")
    add(f"{kind}.reindex", f"{owner}.reindex([3, 9])")
    add(f"{kind}.pipe", f"{owner}.pipe(lambda table, x: table * x, a)")
    add(f"{kind}.fillna", f"e = {owner}.values; {owner}.fillna(1, inplace=True)")
add(
    "table[...]",
    "e = df['pv']; e[0] = a; df.sum(); e[1] = a; df",
    "e = df['pv']; df.loc[0, 'pv'] = a; df.loc[1, 'pv'] = a; e",
)
add("DataFrame.T", "df.T", Rare("e = df.T; df.loc[0, 'pv'] = a; e.sum()"))
add("DataFrame.to_dict", "df.to_dict(orient='records')")
add("DataFrame.shift DataFrame.diff", "df.$name(periods=2)")
add("DataFrame.cumsum", "df.cumsum()")
add(
    of("DataFrame", "add sub mul truediv pow lt le gt ge eq ne subtract multiply div divide"),
    "df.$name(u, axis=0)",
)
add("DataFrame.mul", "df.mul(a)", "df.mul(s.sort_index(), axis='index')", "df.mul(xs[:2])")
add(of("Series", "dropna count ffill"), "s.$name()")
add("Series.count", "s[mask].count()")
add("Series.replace", "s.replace(a, b)", "s.replace([np.inf, -np.inf, np.nan], 0)")
add("DataFrame.map", "df.map(lambda x: max(x, 1.5))")
add("DataFrame.apply", "df.apply(lambda column: column * a)")
add("bisect.bisect_right bisect.bisect_left", "$f([0, 1, 1, 2.5], a)", "$f(xs, a)", "$f(u, 1)")
add("itertools.starmap", "list($f(operator.mul, zip(xs, ys)))", "sum($f(max, [(a, b), (c, 1)]))")
add("operator.getitem", "$f(d, 'pv')", "$f(u, slice(2))", "$f(xs, int(k))")
add("dict.__getitem__", "list(map(d.__getitem__, ['pv', 'wind']))")
add("list.__getitem__", "xs.__getitem__(-1)")
add("tuple.__getitem__", "(a, b).__getitem__(1)")
add(
    "collections.ChainMap ChainMap.__getitem__",
    "e = collections.ChainMap({'pv': a}, d); (e['pv'], e['wind'])",
)
add("ufunc.reduceat", "np.add.reduceat(u, [0, 2])", "np.maximum.reduceat(u, [2, 1, 3])")
