"""What each name in the Pyomo model stands for, in a line and as an equation. The manual's page is made from this."""

import re
from typing import NamedTuple

from gridgap.models.milp.program import Program


class Entry(NamedTuple):
    """In a name, `*` stands for a component, a flow, a limit or a scenario."""

    name: str
    doc: str
    latex: str


VARIABLES = [Entry(*own) for own in (
    ("units", "Units of each component", r"n_c"),
    ("generator_kw", "Output of the generator", r"g_t"),
    ("units_running", "Units of the generator that run", r"r_t"),
    ("generator_on", "1 while the generator runs", r"o_t"),
    ("import_kw", "Power bought from the grid", r"i_t"),
    ("export_kw", "Power sold to the grid", r"x_t"),
    ("buys", "1 in a step that imports, where selling pays more than buying costs", r"b_t"),
    ("unserved_kw", "Load that is not served", r"u_t"),
    ("share_short", "1 in a step with a shortfall", r"s_t"),
    ("sheds", "The same, as a binary", r"z_t"),
    ("inverted_kw", "Power passed to the AC side, measured there", r"p^{\mathrm{inv}}_t"),
    ("rectified_kw", "Power passed to the DC side, measured on the AC side", r"p^{\mathrm{rec}}_t"),
    ("dumped_kw", "Power that nothing takes", r"w_t"),
    ("worst", "The objective of the worst scenario", r"\theta"),
    ("way_of_*", "1 in a step in which a store fills, the converter inverts or the grid gives", r"v_{c,t}"),
    ("output_of_*", "Output of a hydro plant", r"q_{c,t}"),
    ("*_at_most", "1 only if a component has no more units than this index", r"y_{c,k}"),
    ("*_peak_kw", "The largest value of a flow", r"\hat f"),
    ("*_gain_kwh", "By how much a store ends fuller than it began, where that can pay", r"\gamma_c"),
    ("*_kwh", "Usable energy in a store at the end of the step", r"e_{c,t}"),
    ("*_kw", "Flow into or out of a store, at the bus", r"p^{\mathrm{in}}_{c,t},\ p^{\mathrm{out}}_{c,t}"),
)]  # fmt: skip

_SUPPLY = r"\sum_c q_{c,t} + \sum_c (p^{\mathrm{out}}_{c,t} - p^{\mathrm{in}}_{c,t}) + g_t + i_t - x_t"
CONSTRAINTS = [Entry(*own) for own in (
    ("energy_balance", "The DC side has what the converter draws; the rest is dumped",
     rf"\Big[{_SUPPLY}\Big]_{{\mathrm{{DC}}}} + \eta^{{\mathrm{{rec}}}} p^{{\mathrm{{rec}}}}_t"
     r" \ge p^{\mathrm{inv}}_t / \eta^{\mathrm{inv}}"),
    ("energy_balance_ac", "The AC side has what the load is given; the rest is dumped",
     rf"\Big[{_SUPPLY}\Big]_{{\mathrm{{AC}}}} + p^{{\mathrm{{inv}}}}_t - p^{{\mathrm{{rec}}}}_t \ge L_t - u_t"),
    ("inverter_limit", "The converter passes no more than its rating", r"L_t - u_t \le P_c\, n_c"),
    ("*_limit", "A flow stays within the rating of its component", r"f_t \le P_c\, n_c"),
    ("store_balance_of_*", "A store's level follows its flows and its losses",
     r"e_{c,t} = (1 - \lambda_c)^{\Delta} e_{c,t-1}"
     r" + \Delta\,(\eta^{\mathrm{in}}_c p^{\mathrm{in}}_{c,t} - p^{\mathrm{out}}_{c,t} / \eta^{\mathrm{out}}_c)"),
    ("capacity_of_generator", "The generator gives no more than its rating", r"g_t \le P_g\, n_g"),
    ("capacity_of_*", "A store holds no more than its usable energy", r"e_{c,t} \le E_c\, n_c"),
    ("cycle_of_*", "A store ends no emptier than it began", r"e_{c,-1} = e_{c,T-1} - \gamma_c \ge 0"),
    ("size_of_*", "A hydro plant gives no more than its size allows", r"q_{c,t} \le a_{c,t}\, n_c"),
    ("dry_stop_of_*", "A hydro plant that is too large for the river stands still",
     r"q_{c,t} \le \bar q_{c,t}\, y_{c,k(t)}"),
    ("threshold_of_*", "A threshold holds only if there are no more units than it",
     r"n_c \le \bar n_c - \sum_k (k^{+} - k)\, y_{c,k}"),
    ("nested_*", "If a threshold holds, so does the next", r"y_{c,k} \le y_{c,k^{+}}"),
    ("units_in_steps", "Units that have a step take only those values",
     r"n_c = \underline n_c + \sigma_c m_c,\quad m_c \in \{0, 1, \dots\}"),
    ("runs_no_more", "No more units run than there are", r"r_t \le n_g"),
    ("off_runs_none", "While the generator is off, no unit runs", r"r_t \le \bar n_g\, o_t"),
    ("on_runs_all", "While it is on, all units run", r"r_t \ge n_g - \bar n_g\,(1 - o_t)"),
    ("runs_no_fewer", "While it is on, at least its least size runs", r"r_t \ge \underline n_g\, o_t"),
    ("full_load", "The units that run give no more than their rating", r"g_t \le P_g\, r_t"),
    ("min_load", "The units that run give at least their minimum load", r"g_t \ge \mu P_g\, r_t"),
    ("usable_import", "An import goes to the load or to a store, each through the converter if need be",
     r"i_t \le (L_t - u_t) / \rho + \sum_c p^{\mathrm{in}}_{c,t} / \rho_c"),
    ("only_buys", "A step imports only if it buys", r"i_t \le \bar i_t\, b_t"),
    ("only_sells", "A step exports only if it does not buy", r"x_t \le \bar x_t\,(1 - b_t)"),
    ("forward_of_*", "Where an extension rewards waste, a flow goes one way only if its binary says so",
     r"f^{+}_t \le \bar f^{+}_t\, v_{c,t}"),
    ("backward_of_*", "And the other way only if not; for the grid, that is all that is sold or dumped",
     r"f^{-}_t \le \bar f^{-}_t\,(1 - v_{c,t})"),
    ("shortfall", "Load goes unserved only in a step that counts as short", r"u_t \le L_t\, s_t"),
    ("whole_steps", "A step is short or it is not", r"s_t = z_t"),
    ("dumping", "What is left over on both sides is dumped", r"w_t \ge \text{the slack of the energy balances}"),
    ("peak_of_*", "A flow never passes its peak", r"f_t \le \hat f"),
    ("limit_on_elf*", "The mean share of the load that is lost is limited",
     r"\tfrac1T \sum_t u_t / L_t \le \mathrm{ELF}"),
    ("limit_on_lpsp*", "The share of all load that is lost is limited", r"\sum_t u_t \le \mathrm{LPSP} \sum_t L_t"),
    ("limit_on_lolp*", "The share of steps with a shortfall is limited", r"\tfrac1T \sum_t s_t \le \mathrm{LOLP}"),
    ("limit_on_renewable_share*", "The generator and the grid give a limited share of the served load",
     r"\sum_t (\rho_g g_t + \rho\, i_t) \le (1 - R) \sum_t (L_t - u_t)"),
    ("limit_on_co2_kg_per_year*", "The yearly emissions are limited",
     r"\tfrac{8760}{T} \sum_t \big(\epsilon_g (\alpha g_t + \beta P_g r_t) + \epsilon_i i_t\big) \le \mathrm{CO_2}"),
    ("limit_on_capital*", "The first purchase is limited",
     r"F + \sum_c \big(K_c n_c + F_c (1 - y_{c,0})\big) \le \bar K"),
    ("max_of_*", "A sum of sizes, or a score, has a largest value", r"\sum_c h_c\, n_c + \dots \le \bar h"),
    ("min_of_*", "A sum of sizes, or a score, has a least value", r"\sum_c h_c\, n_c + \dots \ge \underline h"),
    ("worst_of_*", "No scenario's objective is above the worst", r"\theta \ge \text{that scenario's objective}"),
)]  # fmt: skip

COSTS = [Entry(*own) for own in (
    ("purchase_cost", "Capital, replacements and upkeep of the units, less salvage", r"\sum_c C_c\, n_c"),
    ("fixed_cost", "Fixed costs of the project, and of what is built at all", r"C_0 + \sum_c C^0_c\,(1 - y_{c,0})"),
    ("unserved_cost", "The price of load that is not served", r"W \Delta \sum_t \pi^u u_t"),
    ("fuel_cost", "Fuel", r"W \Delta \sum_t \pi^f (\alpha g_t + \beta P_g r_t)"),
    ("running_cost", "Upkeep of the generator for its running hours", r"W \Delta \sum_t \pi^r r_t"),
    ("grid_cost", "Imports less exports", r"W \Delta \sum_t (\pi^i_t i_t - \pi^x_t x_t)"),
    ("wear_cost", "A line below what wear adds to the replacements",
     r"\sum_c (A_c\, n_c + B_c \sum_t \mathrm{use}_{c,t})"),
    ("own_cost", "The cost by your own accounts", r"f(n, \mathrm{totals})"),
)]  # fmt: skip

SYMBOLS = (
    r"Steps $t$ run from 0 to $T-1$ and last $\Delta$ hours. $L_t$ is the load. One unit of component $c$ has the "
    r"rating $P_c$, the usable energy $E_c$, the output $a_{c,t}$ and the price $K_c$, and adds $C_c$ to the cost. "
    r"Only a hydro plant's output is a variable; any other source gives $q_{c,t} = a_{c,t} n_c$. $\eta$ is an "
    r"efficiency, $\rho$ the share of a flow that gets through the converter, $\lambda$ a loss an hour, $\mu$ the "
    r"minimum load, $\alpha$ and $\beta$ the fuel curve, $\epsilon$ an emission factor and $\pi$ a price. $W$ is "
    r"what 1 spent over the series adds to the cost. A bar is a bound, and $k^{+}$ the next threshold. A store starts "
    r"where it ends, or at the stated share. With all on the DC side, $p^{\mathrm{inv}}_t = L_t - u_t$ and "
    r"$p^{\mathrm{rec}}_t = 0$. No variable is negative, and an absent component's terms are 0."
)


def entry_for(name: str, entries: list[Entry]) -> Entry:
    """The one of that very name, or else the one whose fixed beginning is longest."""
    fitting = [own for own in entries if re.fullmatch(own.name.replace("*", ".*"), name, re.DOTALL)]
    return max(fitting, key=lambda own: (own.name == name, len(own.name.partition("*")[0])))


def in_use(program: Program, costs: list[str], limits: list[str]) -> list[dict[Entry, list[str]]]:
    """For the variables, the constraints and the costs: each entry with the names that it has in this program."""
    names = (
        [own.name for own in program.variables],
        [*(own.name for own in program.constraints), *limits],
        costs,
    )
    return [
        {
            entry: found
            for entry in entries
            if (found := [own for own in dict.fromkeys(used) if entry_for(own, entries) is entry])
        }
        for used, entries in zip(names, (VARIABLES, CONSTRAINTS, COSTS), strict=True)
    ]
