"""The tables and the sentences of a front."""

from gridgap.comparison.output.failures import Failures
from gridgap.comparison.output.method_settings import settings_sentences, settings_table
from gridgap.comparison.output.study_tables import STATUS, test_columns
from gridgap.comparison.output.table import Column, Table, amount, precise, tolerance_text, whole
from gridgap.comparison.output.wording import (
    NOT_RUN,
    checked_sentences,
    checking_methods,
    failure_sentences,
    software,
)
from gridgap.comparison.results.front import Front
from gridgap.heuristics.two_objectives import FrontRun
from gridgap.models.labels import titled

_RATIO = "{:.4f}".format
_INDICATORS = (
    "Both scores are scaled to the span of the exact points, and hypervolumes are taken from 1.1 times that span. "
    "The ratio is to the exact points, so a run with many points between them can pass 1; against the true front "
    "it is at least the figure beside it, which is to the proven staircase."
)


def _how(front: Front) -> str:
    return "with foresight" if front.plan.dispatch == "foresight" else front.labels.how


def _tolerance(front: Front) -> str:
    return tolerance_text(solution.tolerance for solution in front.solved.values())


def _point_cells(front: Front, run: FrontRun) -> list[list[float | None]]:
    """The scores and sizes of each point of a run. A run that failed without any point still gets a row."""
    if run.error is not None and not run.front:
        return [[None] * (2 + len(front.problem.variables))]
    return [[point[front.first], point[front.second], *point["design"].values()] for point in run.front]


def front_tables(front: Front) -> list[Table]:
    problem, plan = front.problem, front.plan
    first, second = front.headings
    effort = f" {plan.runs} runs of each method, within {plan.budget:,} evaluations a run." * bool(
        plan.methods
    )

    failures = Failures(front.by_method)

    def table(
        name: str, caption: str, columns: list[Column], rows: list, failed: dict[str, int] | None = None
    ) -> Table:
        """`failed` heads the columns that count failed runs, each with the place of its method in a row."""
        plain = Table(name, f"{problem.name}: {caption}", columns, rows, problem.data_note)
        if failed is None:
            return plain
        counts = {heading: [failures.share(row[place]) for row in rows] for heading, place in failed.items()}
        return failures.marked(plain, counts)

    (name, _, unit), limit = first.partition(" ("), "at least" if front.first_sign > 0 else "at most"
    sizes = [Column(front.labels.heading(name), str) for name in problem.variables]
    tables = [
        table(
            "front",
            f"the {'exact' if front.staircase_rows() else 'best known'} front {_how(front)}. "
            f"Optimal means proven within {_tolerance(front)}: no design is better in "
            "the first score by more than that, and as good in the second.",
            [Column(first, precise), Column(second, amount), *sizes, Column("Status")],
            [
                [row[front.first], row[front.second], *row["design"].values(), STATUS[row["status"]]]
                for row in front.exact_rows()
            ],
        ),
        table(
            "summary",
            f"each method's front against the exact one.{effort} {_INDICATORS}",
            [Column("Method"), Column("Feasible", whole), Column("Points", whole)]
            + [
                Column(f"Hypervolume ratio ({which})", _RATIO)
                for which in ("best", "median", "worst", "median, at least")
            ]
            + [Column(f"IGD+ ({which})", _RATIO) for which in ("best", "median", "worst")],
            [
                [row["method"], f"{row['feasible_runs']} of {row['runs']}", row["median_points"]]
                + [row[f"{which}_hypervolume_ratio"] for which in ("best", "median", "worst")]
                + [row["median_hypervolume_ratio_at_least"]]
                + [row[f"{which}_igd_plus"] for which in ("best", "median", "worst")]
                for row in front.summary_rows
            ],
            {"Failed": 0},
        ),
        table(
            "staircase",
            "proven lower bounds. No feasible design that meets a row's limit goes below its bound, and the last row's "
            "bound holds for every design.",
            [Column(f"Limit on {second}", amount), Column(titled(f"{name} {limit}", unit[:-1]), precise)],
            [[row[front.second], row[front.first]] for row in front.staircase_rows()],
        ),
        table(
            "tests",
            "two-sided Mann-Whitney tests, each exact under ties or from seeded permutations, with Holm's correction "
            f"within an indicator. A12 is the chance that a run of the first does better.{effort}",
            [Column("Indicator"), *test_columns()],
            [
                ["IGD+" if row["indicator"] == "igd_plus" else "Hypervolume ratio"]
                + [row[name] for name in ("first", "second", "p", "p_holm", "a12", "test")]
                for row in front.tests
            ],
            {"First failed": 1, "Second failed": 2},
        ),
        settings_table(front.method_settings, problem.name, problem.data_note),
        table(
            "runs",
            f"every point of every run.{effort}",
            [Column("Method"), Column("Seed", str), Column(first, precise), Column(second, amount), *sizes]
            + [Column("Error")] * bool(failures),
            [
                [run.method, run.seed, *cells] + [run.error] * bool(failures)
                for runs in front.by_method.values()
                for run in runs
                for cells in _point_cells(front, run)
            ],
            failed={},
        ),
    ]
    return [own for own in tables if own.rows]


def front_findings(front: Front) -> list[str]:
    rows = front.exact_rows()
    failures = Failures(front.by_method).sentences
    if not rows:
        settled = all(solution.status == "infeasible" for solution in front.solved.values())
        return [
            "No design meets the case's limits." if settled else "No feasible design was found in time.",
            *failures,
        ]
    ends = [
        f"{precise(row[front.first])} {front.labels.unit}".strip() + f" at {amount(row[front.second])}"
        for row in (rows[-1], rows[0])
    ]
    proven = sum(row["status"] == "optimal" for row in rows)
    texts = [
        f"Of {len(rows)} points {_how(front)}, {proven} are proven within {_tolerance(front)}. Against "
        f"{front.headings[1]}, the front runs from {ends[0]} to {ends[1]}. The case's own limits hold throughout."
    ]
    texts += checked_sentences(front.solved.values())
    if len(rows) < front.plan.points and front.is_complete:
        texts.append(f"The front has no more than these {len(rows)} points.")
    for row in front.summary_rows:
        if row["median_igd_plus"] is not None:
            ratio, distance = row["median_hypervolume_ratio"], row["median_igd_plus"]
            texts.append(
                f"{row['method']} has a median hypervolume ratio of {ratio:.4f} and IGD+ of {distance:.4f}."
            )
    return texts + failures


def front_methods(front: Front) -> str:
    plan, solver = front.plan, " or ".join(dict.fromkeys(own.method for own in front.solved.values()))
    sentences = [
        f"Each design was {front.labels.scoring}. The front was sought {_how(front)} under {len(front.solved)} "
        f"limits on {front.headings[1]}, each by {solver}. A point is called proven only within {_tolerance(front)}."
    ]
    sentences += checking_methods(list(front.solved.values()))
    if front.method_settings.methods:
        sentences += settings_sentences(front.method_settings)
        sentences.append(
            f"Each method ran {plan.runs} times, from seed "
            f"{plan.seed}, within {plan.budget:,} evaluations. A run's front is every feasible design "
            "that it scored and that none of the others dominates."
        )
        sentences += failure_sentences(Failures(front.by_method))
    elif plan.methods:
        sentences.append(NOT_RUN)
    sentences += [f"Hypervolume and IGD+ are moocore's. {_INDICATORS}"] * bool(front.by_method)
    return " ".join(filter(None, [*sentences, front.problem.data_note, software(front.versions)]))
