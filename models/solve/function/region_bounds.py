"""Bounds on a trace's scores, in which each region of the design space has programs of its own.

A region begins with the trace's own bounds, which hold everywhere. Once those have had as long on its boxes as a
rewriting takes, the trace is specialised to it, and the other forms of that are made. Each is held against the trace
before its bounds are derived, and is not used if it differs. Each box gets the tightest bound of them all.

A trace that belongs to a family begins with the family's bounds, and then has the family's rewritings. It is rewritten
by itself only where the search lingers after that.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gridgap.models.bounds.losses.causes import LostBound
from gridgap.models.bounds.paths.of_a_trace import BoundsTooLarge, TraceBounds
from gridgap.models.codegen.block_engine import compiles_whole
from gridgap.models.ir.program import Program
from gridgap.models.memory_cap import BOUNDS_BYTES
from gridgap.models.parameters import Floats
from gridgap.models.rewriting.checking import differences, disagreements
from gridgap.models.rewriting.region import Purpose
from gridgap.models.scores import Limit
from gridgap.models.search.oracle import OpenBoxes
from gridgap.models.solve.function.balancing import Balancing
from gridgap.models.solve.function.family_bounds import Member, MembersForm
from gridgap.models.solve.function.lost_bound import lost_bound
from gridgap.models.solve.function.regions import DesignRegion, Regions
from gridgap.models.solve.function.rewritten import rewritten
from gridgap.models.solve.function.tightest import Tightest

if TYPE_CHECKING:
    from gridgap.models.bounds.balance.of_a_trace import BalanceBounds

#: Work is counted in instructions that are run. For each instruction of the trace's interval bounds, it costs this
#: to rewrite the trace for a region and derive the intervals again...
WORK_TO_REWRITE = 2_000_000
#: ...and this to derive affine relaxations.
WORK_TO_RELAX = 2_000_000
#: A member of a family waits this many times as long for rewritings of its own, since it has the family's meanwhile.
PATIENCE_IN_A_FAMILY = 3
#: Handling a box costs this, beside the run of its bounds.
WORK_PER_BOX = 30_000
#: Work on a box that gets no bound counts so many times, since nothing but a rewriting may come of it.
WEIGHT_OF_NO_BOUND = 40
#: Once a rewriting has given one region bounds, another is rewritten after so many boxes that had none.
FEW_WITHOUT_A_BOUND = 16
#: Affine relaxations are derived if the intervals, with a slope for each free dimension, have no more instructions.
MAX_RELAXED_INSTRUCTIONS = 240_000
#: A rewritten program's usual sizes are measured on this many seeded designs of its region...
DESIGNS_MEASURED = 8
#: ...and it is held against the trace on this many, beside the witnesses.
DESIGNS_CHECKED = 64
#: Relaxations are tried on so many small boxes, which reach this share of each size to either side. They suffice if
#: they lose no more than this share of the objective, on this share of the boxes.
SMALL_BOXES, SMALL_REACH = 32, 0.01
SMALL_LOSS, SHARE_NEARLY_EXACT = 2e-3, 0.7
#: They must not lose more than that of a limited score either, or this share of its limit.
SMALL_LOSS_OF_A_LIMIT = 0.01
#: The balance bound then waits, for up to so many boxes.
BOXES_FOR_RELAXATIONS = 150_000


@dataclass(eq=False)
class _Form:
    program: Program
    intervals: "TraceBounds | BalanceBounds | MembersForm"
    relaxations: TraceBounds | None = None
    may_be_relaxed: bool = True
    #: What has been spent on boxes in the regions that it serves.
    work_spent: float = 0.0

    @property
    def work(self) -> int:
        return self.intervals.engine.work


@dataclass
class _InRegion:
    forms: Tightest[_Form]
    #: What has been spent on its boxes, with more weight on those that got no bound.
    work_towards_rewriting: float = 0.0
    boxes_without_a_bound: int = 0
    has_the_familys: bool = False
    is_rewritten: bool = False
    balancing: Balancing | None = None


class RegionBounds:
    """Lower bounds on `excesses`, of which the first is the objective. Raises `BoundsTooLarge` if there can be none."""

    def __init__(
        self,
        problem: Any,
        excesses: Sequence[Limit],
        thresholds: dict[int, Floats],
        member: Member | None = None,
    ) -> None:
        self._problem = problem
        self._member = member
        self._excesses = excesses
        self._wanted = [(problem.scores.index(excess.score), excess.sign) for excess in excesses]
        self._is_limit = np.array([excess in problem.limits for excess in excesses])
        self.free_dimensions = np.flatnonzero(problem.high > problem.low).tolist()
        self._held_bytes = 0
        self._regions = Regions(problem, thresholds)
        self._by_region: dict[DesignRegion, _InRegion] = {}

        self._traced = problem.source.trace
        count = len(self._traced.program.blocks[-1].outputs)
        #: Those that are wanted, and the two flags.
        self._results = [*(result for result, _ in self._wanted), count - 2, count - 1]
        self._engine = problem.source.engine
        self._as_traced = self._first_form(by_paths=True)
        #: The work of bounding one box of the latest batch.
        self.work_each: float = self._as_traced.work
        self._in_latest_batch: list[_InRegion] = []
        self._rewriting_gives_bounds = False

    @property
    def may_yet_tighten(self) -> bool:
        """Whether a region that the search is working in is still to be rewritten, balanced or relaxed."""
        is_continuous = not self._problem.integral.all()
        return any(
            not here.is_rewritten
            or (here.balancing and here.balancing.is_to_come)
            or (is_continuous and not self._is_due_for_relaxing(here.forms.at_work[0]))
            for here in self._in_latest_batch
        )

    def lower_bounds(self, lows: Floats, highs: Floats) -> Floats:
        """As (excesses, boxes). That of the objective is infinity where the function surely raises."""
        bounds = np.empty((len(self._excesses), len(lows)))
        work = 0
        self._in_latest_batch = []
        for region, rows in self._regions.of_boxes(lows, highs):
            here = self._in(region)
            self._in_latest_batch.append(here)
            self._add_the_balance_bound(here, lows[rows], highs[rows])
            bounds[:, rows] = here.forms.lower_bounds(lows[rows], highs[rows])
            work_each = sum(form.work for form in here.forms.at_work)
            unbounded = int((bounds[:, rows] == -np.inf).any(axis=0).sum())
            here.boxes_without_a_bound += unbounded
            if here.is_rewritten and here.boxes_without_a_bound and not unbounded:
                self._rewriting_gives_bounds = True
            with_handling = work_each + WORK_PER_BOX
            for form in here.forms.at_work:
                form.work_spent += len(rows) * with_handling
            here.work_towards_rewriting += (len(rows) + WEIGHT_OF_NO_BOUND * unbounded) * with_handling
            work += len(rows) * work_each
        if len(lows):
            self.work_each = work / len(lows)
        return bounds

    def plain_bounds(self, lows: Floats, highs: Floats) -> Floats:
        """As `lower_bounds`, by the trace's plain intervals alone."""
        if self._plain is None:
            return np.full((len(self._excesses), len(lows)), -np.inf)
        return self._by_form(self._plain, lows, highs)

    @cached_property
    def _plain(self) -> _Form | None:
        """None if there is no room for them."""
        try:
            return self._first_form(by_paths=False)
        except BoundsTooLarge:
            return None

    def where_lost(self, boxes: OpenBoxes) -> LostBound | None:
        """In the region that has most of these boxes, and in its tightest form of those that follow paths."""
        region, rows = max(self._regions.of_boxes(boxes.lows, boxes.highs), key=lambda found: len(found[1]))
        boxes = boxes._replace(lows=boxes.lows[rows], highs=boxes.highs[rows])
        forms = self._by_region[region].forms.all if region in self._by_region else [self._as_traced]
        by_paths = [(form, form.intervals) for form in forms if isinstance(form.intervals, TraceBounds)]
        if not by_paths:  # the family's forms are not this trace's, so they cannot name its lines
            program = self._traced.program
            try:
                intervals = self._derived(program)
            except BoundsTooLarge:
                return None
            by_paths = [(_Form(program, intervals), intervals)]
        form, intervals = max(
            reversed(by_paths),
            key=lambda pair: np.median(self._by_form(pair[0], boxes.lows, boxes.highs), axis=1).tolist(),
        )
        return lost_bound(self._problem, self._excesses, boxes, form.program, intervals)

    def underestimators(self, lows: Floats, highs: Floats) -> tuple[Floats, Floats] | None:
        """As `TraceBounds.underestimators`, in the free dimensions. None if no box's region has any so far."""
        heights = np.full((len(self._excesses), len(lows)), -np.inf)
        rises = np.zeros((*heights.shape, len(self.free_dimensions)))
        any_are_relaxed = False
        for region, rows in self._regions.of_boxes(lows, highs):
            if relaxations := self._relaxations_in(self._in(region)):
                any_are_relaxed = True
                corners = self._corners(lows[rows], highs[rows])
                heights[:, rows], rises[:, rows] = relaxations.underestimators(*corners)
        return (heights, rises) if any_are_relaxed else None

    def _corners(self, lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
        """As the trace takes them: the variables' values, with a row for each variable."""
        return self._problem.values(lows).T, self._problem.values(highs).T

    def _by_form(self, form: _Form, lows: Floats, highs: Floats) -> Floats:
        signed_scores, always_fails = form.intervals.lower_bounds(*self._corners(lows, highs))
        bounds = np.array(
            [
                limit.excess(limit.sign * signed_score)
                for limit, signed_score in zip(self._excesses, signed_scores, strict=True)
            ]
        )
        bounds[0, always_fails] = np.inf
        return bounds

    # Deriving, each thing once the work so far has paid for it.

    def _has_paid(self, work: float, for_each_instruction: float) -> bool:
        return work >= for_each_instruction * self._as_traced.intervals.program.instruction_count

    def _is_due_for_relaxing(self, form: _Form) -> bool:
        return self._has_paid(form.work_spent, WORK_TO_RELAX)

    def _derived(self, program: Program, affine_in: Sequence[int] = (), by_paths: bool = True) -> TraceBounds:
        bounds = TraceBounds(program, self._wanted, affine_in, self._held_bytes, by_paths)
        self._held_bytes += bounds.size_bytes
        return bounds

    def _in(self, region: DesignRegion) -> _InRegion:
        if region not in self._by_region:
            forms = Tightest(self._as_traced, self._by_form, lambda form: form.work, self._is_limit)
            self._by_region[region] = _InRegion(forms)
        here = self._by_region[region]
        work = here.work_towards_rewriting
        if member := self._member:
            # Each member pays its share of the family's rewriting.
            if not here.has_the_familys and self._has_paid(work * len(member.family.values), WORK_TO_REWRITE):
                here.has_the_familys = True
                with suppress(BoundsTooLarge):
                    self._add_the_familys(member, here, region)
            work /= PATIENCE_IN_A_FAMILY
        is_due = region.is_far_smaller or self._has_paid(work, WORK_TO_REWRITE)
        is_due |= self._rewriting_gives_bounds and here.boxes_without_a_bound >= FEW_WITHOUT_A_BOUND
        if is_due and not here.is_rewritten:
            here.is_rewritten = True
            try:
                for program in self._rewritten(region):
                    here.balancing = here.balancing or self._balancing(program, region)
                    here.forms.add(
                        _Form(program, self._derived(program), work_spent=here.work_towards_rewriting)
                    )
            except BoundsTooLarge:
                pass  # the bounds that the region already has still hold
        return here

    def _balancing(self, program: Program, region: DesignRegion) -> Balancing:
        return Balancing(
            program,
            region.of_inputs(self._problem),
            self._wanted,
            lambda form: self._equals_the_trace(form, region, self._results),
            is_countable=bool(self._problem.integral.all()),
        )

    def _add_the_balance_bound(self, here: _InRegion, lows: Floats, highs: Floats) -> None:
        """If it is due. It is made for boxes like these."""
        work = here.work_towards_rewriting
        is_early = here.forms.boxes_bounded < BOXES_FOR_RELAXATIONS
        if (
            here.balancing
            and here.balancing.is_due(work)
            and is_early
            and self._relaxations_suffice(here, lows, highs)
        ):
            here.balancing.put_off(1.5 * work)
        if here.balancing and here.balancing.is_due(work):
            bounds = here.balancing.derived(work, *self._corners(lows, highs))
            if bounds and self._held_bytes + bounds.size_bytes <= BOUNDS_BYTES:
                self._held_bytes += bounds.size_bytes
                here.forms.add(_Form(here.balancing.program, bounds, may_be_relaxed=False, work_spent=work))

    def _relaxations_suffice(self, here: _InRegion, lows: Floats, highs: Floats) -> bool:
        """Whether they are nearly exact on small boxes within these. They then close a proof in less time."""
        problem = self._problem
        relaxations = None if problem.integral.all() else self._relaxations_in(here, at_once=True)
        if relaxations is None:
            return False
        rows = np.linspace(0, len(lows) - 1, SMALL_BOXES).astype(int)
        centres = (lows[rows] + highs[rows]) / 2
        centres = np.where(problem.integral, np.floor(centres), centres)
        reach = np.where(
            problem.integral, 0.0, np.minimum(SMALL_REACH * np.abs(centres), highs[rows] - centres)
        )
        heights, rises = relaxations.underestimators(*self._corners(centres - reach, centres + reach))
        results = self._engine.run(problem.values(centres).T)
        is_nearly_exact = np.ones(len(centres), dtype=bool)
        for (result, sign), excess, height, rise in zip(
            self._wanted, self._excesses, heights, rises, strict=True
        ):
            scores = sign * results[result]
            allowed = SMALL_LOSS * np.abs(scores)
            with np.errstate(invalid="ignore"):
                relaxed = height + rise.sum(axis=1) / 2
                is_close = scores - relaxed <= np.maximum(allowed, SMALL_LOSS_OF_A_LIMIT * abs(excess.value))
            # A limit that a design meets by far need not be bounded well there.
            is_slack = (excess in problem.limits) & (scores < sign * excess.value - np.abs(scores))
            is_nearly_exact &= is_close | is_slack
        return bool(is_nearly_exact.mean() >= SHARE_NEARLY_EXACT)

    def _relaxations_in(self, here: _InRegion, at_once: bool = False) -> TraceBounds | None:
        """Those of the form that helps most, among those whose relaxations are not too long.

        Where only the balance bound is at work, those of a form that rests still serve.
        """
        resting = [form for form in reversed(here.forms.all) if form.relaxations]
        for form in (*here.forms.at_work, *resting):
            if form.may_be_relaxed and not form.relaxations and (at_once or self._is_due_for_relaxing(form)):
                form.relaxations = self._relaxed(form)
                form.may_be_relaxed = form.relaxations is not None
            if form.relaxations:
                return form.relaxations
        return None

    def _relaxed(self, form: _Form) -> TraceBounds | None:
        instructions = form.intervals.program.instruction_count * (len(self.free_dimensions) + 1)
        if instructions > MAX_RELAXED_INSTRUCTIONS:
            return None
        try:
            relaxations = self._derived(form.program, self.free_dimensions)
        except BoundsTooLarge:
            return None
        return relaxations if compiles_whole(relaxations.program) else None

    # Rewriting.

    def _purpose(self, region: DesignRegion) -> Purpose:
        problem = self._problem
        points = region.seeded_inputs(problem, DESIGNS_MEASURED)
        return Purpose(region.of_inputs(problem), self._wanted, points, region.values_of_inputs(problem))

    def _rewritten(self, region: DesignRegion) -> Iterator[Program]:
        """The region's own programs, checked."""
        return rewritten(
            self._traced.program,
            self._results,
            self._purpose(region),
            lambda program: self._equals_the_trace(program, region, self._results),
        )

    def _equals_the_trace(self, program: Program, region: DesignRegion, results: list[int]) -> bool:
        return not disagreements(program, self._engine, results, self._to_check(region)).any()

    def _to_check(self, region: DesignRegion) -> Floats:
        """The witnesses, each moved to the nearest design of the region, two corners and seeded designs."""
        problem, witnesses = self._problem, self._traced.witnesses
        low, high, _ = region.of_inputs(problem)
        moved = np.clip(np.vstack([witnesses.needed, witnesses.further, low, high]), low, high)
        return np.hstack([moved.T, region.seeded_inputs(problem, DESIGNS_CHECKED)])

    # A family's bounds.

    def _first_form(self, by_paths: bool) -> _Form:
        """That of the trace as it is, which holds in every region."""
        program = self._traced.program
        if self._member:
            with suppress(BoundsTooLarge):  # its own may yet fit
                shared = self._member.family.as_traced(self._wanted, by_paths)
                return self._shared(shared.with_values(self._member.values, self._held_bytes))
        return _Form(program, self._derived(program, by_paths=by_paths))

    def _shared(self, form: MembersForm) -> _Form:
        self._held_bytes += form.size_bytes
        return _Form(self._traced.program, form, may_be_relaxed=False)

    def _add_the_familys(self, member: Member, here: _InRegion, region: DesignRegion) -> None:
        """Its rewritings for the region, if with this member's values they give what this member's trace does."""
        points = self._to_check(region)
        expected = self._engine.run(points)[self._results]
        for shared in member.family.rewritten(self._purpose(region), self._results):
            form = shared.with_values(member.values, self._held_bytes)
            if differences(form.results(points)[self._results], expected).any():
                return  # the later ones are made from the first
            here.forms.add(self._shared(form))
