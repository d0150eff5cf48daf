"""Finds designs that take every direction of a trace. The function itself is then called on these witnesses.

Seeded designs take most directions. For the others, a search on the compiled trace shortens the branch distance.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridgap.models.checks import Check
from gridgap.models.compiler.tapes.engine import Engine
from gridgap.models.compiler.tapes.folding import fold, times_of
from gridgap.models.compiler.tapes.tape import Tape
from gridgap.models.function.recording.coverage import Coverage, Point
from gridgap.models.function.recording.directions import Directions
from gridgap.models.parameters import Flags, Floats
from gridgap.models.problem import Problem

#: The seeded designs: as many as take this many operations of the tape, within these numbers.
SEEDED_WORK, FEWEST_SEEDED, MOST_SEEDED = 5_000_000, 32, 512
#: The designs that the search tries, likewise. They run compiled, which is some fifty times as fast.
SEARCH_WORK, FEWEST_TRIED, MOST_TRIED = 3_000_000_000, 1024, 24_000
GENERATIONS = 24
#: For each direction, the search goes on from this many of the nearest designs.
PARENTS = 6
#: Beyond the witnesses, at most this many designs are kept for the function to be called on if it is quick.
MOST_FURTHER = 96


@dataclass(frozen=True)
class Witnesses:
    """`needed` are a few designs that between them take every direction for which a design was found.

    `further` ones take those directions in other combinations, the rarest first. Both are rows of the trace's inputs.
    """

    needed: Floats
    further: Floats
    directions: int  # of tests
    directions_taken: int
    untaken: list[Point]  # tests with a direction that no design was found for, and returns that none reached

    def check(self, subject: str, designs: int, unchecked: int = 0) -> Check:
        lines = [(point.file, point.line) for point in self.untaken]
        return Check(subject, designs, self.directions, self.directions_taken, lines, unchecked)


def find_witnesses(
    tape: Tape, coverage: Coverage, space: Problem, inputs_of: Callable[[Floats], Floats], sizes: Floats
) -> Witnesses:
    """`inputs_of` gives the trace's inputs for counts of the space. This writes on the tape."""
    directions = Directions(tape, coverage)
    counts = space.sample(int(np.clip(SEEDED_WORK // tape.count, FEWEST_SEEDED, MOST_SEEDED)))
    inputs = inputs_of(counts)
    taken = directions.taken(inputs)
    missing = [
        passes
        for direction, passes in enumerate(directions.possible_passes())
        if len(passes) and not taken[:, direction].any()
    ]
    if missing and len(counts) < space.size:
        before = tape.count
        distances = [directions.distance(passes, sizes) for passes in missing]
        program = fold(tape, distances, inputs.shape[1], times_of(tape, distances), np.zeros(tape.count))
        engine = Engine(program)
        tries = int(np.clip(SEARCH_WORK // max(min(engine.work, before), 1), FEWEST_TRIED, MOST_TRIED))
        nearest = inputs_of(_nearest(lambda tried: engine.run(inputs_of(tried).T), space, counts, tries))
        inputs, taken = np.vstack([inputs, nearest]), np.vstack([taken, directions.taken(nearest)])
    needed = _covering(taken)
    further = [row for row in _unusual_first(taken) if row not in needed][:MOST_FURTHER]
    outcomes = [(point, bool(column.any())) for point, column in zip(directions.points, taken.T, strict=True)]
    tests = [is_taken for point, is_taken in outcomes if point.kind == "test"]
    untaken = [point for point, is_taken in outcomes if point.kind in ("test", "return") and not is_taken]
    return Witnesses(inputs[needed], inputs[further], len(tests), sum(tests), untaken)


def _nearest(distances_of: Callable[[Floats], Floats], space: Problem, seeded: Floats, tries: int) -> Floats:
    """For each direction, the designs that take it or else the one that came nearest. A small space is tried whole."""
    rng = np.random.default_rng(0)
    whole_space = space.size <= tries
    counts = _every_design(space) if whole_space else seeded
    counts, distances, parents = _survivors(counts, distances_of(counts), rng)
    for _ in range(0 if whole_space else GENERATIONS):
        open_directions = np.flatnonzero(distances.min(axis=1) > 0)
        if not len(open_directions):
            break
        children = _children(space, counts[parents[open_directions]], tries // GENERATIONS, rng)
        counts, distances, parents = _survivors(
            np.vstack([counts, children]), np.hstack([distances, distances_of(children)]), rng
        )
    takes = np.take_along_axis(distances, parents, axis=1) == 0
    takes[:, 0] = True  # which may take it at a pass that was not measured
    return counts[np.unique(parents[takes])]


def _every_design(space: Problem) -> Floats:
    lengths = (space.high - space.low + 1).astype(int)
    free = np.flatnonzero(lengths > 1)
    counts = np.tile(space.low, (int(space.size), 1))
    counts[:, free] += np.indices(lengths[free]).reshape(len(free), -1).T
    return counts


def _survivors(
    counts: Floats, distances: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats, np.ndarray]:
    """The designs that are among the nearest to any direction; their distances; and each direction's own rows."""
    distinct = rng.permutation(np.unique(counts, axis=0, return_index=True)[1])  # so that ties fall by chance
    nearest = distinct[np.argsort(distances[:, distinct], axis=1, kind="stable")[:, :PARENTS]]
    kept, parents = np.unique(nearest, return_inverse=True)
    return counts[kept], distances[:, kept], parents.reshape(nearest.shape)


def _children(space: Problem, parents: Floats, count: int, rng: np.random.Generator) -> Floats:
    """From parents as (directions, parents, columns): steps of all lengths, and steps along the parents' spread."""
    family = rng.integers(len(parents), size=count)
    start, one, other = (parents[family, rng.integers(parents.shape[1], size=count)] for _ in range(3))
    start[::2] = parents[family[::2], 0]
    reach = (space.high - space.low) * 10 ** rng.uniform(-3, 0, (count, 1))
    step = reach * rng.normal(size=start.shape) * (rng.random(start.shape) < 0.6)
    along = (one - other) * rng.uniform(0.3, 2.0, (count, 1))
    children = start + np.where(rng.random((count, 1)) < 0.5, step, along)
    children = np.where(space.integral, np.floor(children + rng.random(start.shape)), children)
    return np.clip(children, space.low, space.high)


def _covering(taken: Flags) -> list[int]:
    """A few rows that take all the directions that any row takes: each time, the one that adds the most."""
    rows, left = [], taken.any(axis=0)
    while left.any():
        rows.append(int(taken[:, left].sum(axis=1).argmax()))
        left &= ~taken[rows[-1]]
    return rows


def _unusual_first(taken: Flags) -> list[int]:
    """One row for each combination of directions, by the rarest of these. Then a second row of each, and so on."""
    rarity = np.where(taken, taken.sum(axis=0), len(taken)).min(axis=1, initial=len(taken))
    met: dict[bytes, int] = {}
    repeats = []
    for combination in map(np.ndarray.tobytes, taken):
        repeats.append(met.get(combination, 0))
        met[combination] = repeats[-1] + 1
    return np.lexsort((rarity, repeats)).tolist()
