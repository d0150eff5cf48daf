"""Several forms of one program bound the same boxes. The tightest bound is taken, from the forms that earn their time.

Each form's bounds hold by themselves, so which forms are run decides only how long a proof takes. Now and then there
is a *trial*, in which all forms bound the same boxes. Those that add nothing to the others rest until the next.
"""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from gridgap.models.parameters import Flags, Floats

Form = TypeVar("Form")

#: A trial takes at least so many boxes, and at most so many of one batch.
MIN_TRIAL, MAX_TRIAL = 64, 256
#: The next one begins when the boxes have become this many times as many, so that trials take ever less of the time.
GROWTH_BETWEEN_TRIALS = 1.5
#: A form helps on a box if the objective's bound would be lower by this share of itself without it...
NOTICEABLE = 1e-5
#: ...and it stays at work if it helps on this share of a trial's boxes.
MIN_SHARE_HELPED = 0.03


class Tightest(Generic[Form]):
    """`bound` gives a form's lower bounds on boxes, as (excesses, boxes), and `work` what one box costs it.

    The excesses that `is_limit` marks matter only where they are above 0, and the box is infeasible.
    """

    def __init__(
        self,
        first: Form,
        bound: Callable[[Form, Floats, Floats], Floats],
        work: Callable[[Form], float],
        is_limit: Flags,
    ) -> None:
        self._forms = [first]
        #: Those that are run on every box, the one that helps most first.
        self.at_work = [first]
        self.boxes_bounded = 0
        self._bound = bound
        self._work = work
        self._is_limit = is_limit
        self._next_trial_at = 0.0
        self._trial: list[Floats] = []  # each as (forms, excesses, boxes)

    @property
    def all(self) -> list[Form]:
        return self._forms

    def add(self, form: Form) -> None:
        self._forms.append(form)
        self.at_work.insert(0, form)
        self._next_trial_at = 0.0
        self._trial = []

    def lower_bounds(self, lows: Floats, highs: Floats) -> Floats:
        """From corners as (boxes, dimensions)."""
        self.boxes_bounded += len(lows)
        if len(self._forms) == 1 or self.boxes_bounded < self._next_trial_at:
            return self._by_each(self.at_work, lows, highs).max(axis=0)

        is_tried = np.arange(len(lows)) % -(-len(lows) // MAX_TRIAL) == 0  # spread over the batch
        self._trial.append(self._by_each(self._forms, lows[is_tried], highs[is_tried]))
        bounds = np.empty((len(self._is_limit), len(lows)))
        bounds[:, is_tried] = self._trial[-1].max(axis=0)
        if sum(part.shape[2] for part in self._trial) >= MIN_TRIAL:
            self._end_trial()
        if not is_tried.all():
            bounds[:, ~is_tried] = self._by_each(self.at_work, lows[~is_tried], highs[~is_tried]).max(axis=0)
        return bounds

    def _by_each(self, forms: list[Form], lows: Floats, highs: Floats) -> Floats:
        return np.array([self._bound(form, lows, highs) for form in forms])

    def _end_trial(self) -> None:
        """The forms are let go one at a time, the most expensive first, so that one of two equals stays."""
        bounds = np.concatenate(self._trial, axis=2)
        self._trial = []
        self._next_trial_at = GROWTH_BETWEEN_TRIALS * self.boxes_bounded + 16 * MAX_TRIAL

        kept = sorted(range(len(self._forms)), key=lambda form: -self._work(self._forms[form]))
        share_helped = {}
        for form in list(kept):
            others = [other for other in kept if other != form]
            share_helped[form] = self._helps(bounds[form], bounds[others]).mean() if others else 1.0
            if share_helped[form] < MIN_SHARE_HELPED:
                kept = others
        self.at_work = [self._forms[form] for form in sorted(kept, key=lambda form: -share_helped[form])]

    def _helps(self, bounds: Floats, of_others: Floats) -> Flags:
        """For each box."""
        without = of_others.max(axis=0)
        is_limit = self._is_limit
        is_infeasible_anyway = (without[is_limit] > 0).any(axis=0)
        shows_infeasible = (bounds[is_limit] > 0).any(axis=0)
        lowered = bounds * (1 - NOTICEABLE * np.sign(bounds))
        is_higher = (lowered > without)[~is_limit].any(axis=0)
        return (shows_infeasible | is_higher) & ~is_infeasible_anyway
