"""Puts a run's seed in place of a script's own, for the generators of Python and NumPy.

Until `begin`, the script draws just what it always draws, and its generators are only noted. From then on each is
seeded afresh, and each seed that the script or a library gives is replaced. The first becomes the run's seed itself.
So the run with seed 3 of a script that says `seed=1` is that script with `seed=3`.
"""

import random
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any

import numpy as np

from gridgap.models.user_code.places import is_users

_NUMPY_CLASSES = ("RandomState", "MT19937", "PCG64", "PCG64DXSM", "Philox", "SFC64")
#: Given one of these for a seed, a generator goes on with its stream.
_STREAMS = (np.random.Generator, np.random.BitGenerator, np.random.RandomState)
_RANDOM_STATE = np.random.RandomState
_SEED_PYTHONS = random.Random.seed
#: Of a script that makes a generator for each hour, so many of the first and of the last are kept.
KEPT_AT_EACH_END = 50


def _state_of(generator: Any) -> object:
    if isinstance(generator, random.Random):
        return generator.getstate()
    state = generator.get_state(legacy=False) if isinstance(generator, _RANDOM_STATE) else generator.state
    return [np.asarray(part).tolist() for part in state["state"].values()], state.get("has_uint32")


def _seed_afresh(generator: Any, seed: int) -> None:
    if isinstance(generator, random.Random):
        _SEED_PYTHONS(generator, seed)
    elif isinstance(generator, _RANDOM_STATE):
        generator.seed(seed)
    else:
        generator.state = type(generator)(seed).state


def _derived(*numbers: int) -> int:
    """A seed whose stream is independent of those of all other numbers."""
    return int(np.random.SeedSequence(numbers).generate_state(1)[0])


def _class_made_by(make: Callable[..., Any], real: type) -> type:
    """It passes for the real class in `isinstance`, and as a base."""

    class MadeBy(type):
        def __call__(cls, *arguments: Any, **keywords: Any) -> Any:
            return (make if cls is substitute else super().__call__)(*arguments, **keywords)

        def __instancecheck__(cls, instance: object) -> bool:
            return isinstance(instance, real) if cls is substitute else super().__instancecheck__(instance)

    substitute = MadeBy(real.__name__, (real,), {})
    return substitute


class Seeding:
    """There is one in a process, made before the script starts, since that may import a generator by its name."""

    def __init__(self) -> None:
        self._run_seed: int | None = None
        self._replacements: dict[object, int] = {}
        self._shared = [random.random.__self__, np.random.random.__self__]  # type: ignore[attr-defined]
        self._made: list[Any] = []
        #: By a generator's identity: its state when it was last seeded or looked at.
        self._states = {id(generator): _state_of(generator) for generator in self._shared}

        random.seed = self._seeding(random.seed, self._shared[0], "a")
        np.random.seed = self._seeding(np.random.seed, self._shared[1], "seed")
        np.random.default_rng = self._seeding(np.random.default_rng, None, "seed")
        for name in _NUMPY_CLASSES:
            real = getattr(np.random, name)
            setattr(np.random, name, _class_made_by(self._seeding(real, None, "seed"), real))
        self._replace_seeds_of_pythons_class()

    def _seeding(self, real: Callable[..., Any], shared: Any, parameter: str) -> Any:
        """In place of a function that seeds a `shared` generator, or else makes one."""

        @wraps(real, updated=())
        def seeded(seed: Any = None, *arguments: Any, **keywords: Any) -> Any:
            seed = keywords.pop(parameter, seed)
            if isinstance(seed, _STREAMS) or "key" in keywords:  # Philox takes a key in place of a seed
                return real(seed, *arguments, **keywords)
            made = real(self._replacement(seed), *arguments, **keywords)
            self._note(shared or getattr(made, "bit_generator", made))
            return made

        return seeded

    def _replace_seeds_of_pythons_class(self) -> None:
        """Python's own library has generators too, as for the names of temporary files. Those are left alone."""

        def seed(generator: random.Random, a: Any = None, version: int = 2) -> None:
            caller = sys._getframe(1)
            if caller.f_code is random.Random.__init__.__code__:
                caller = sys._getframe(2)
            if not is_users(caller.f_code.co_filename):
                return _SEED_PYTHONS(generator, a, version)
            _SEED_PYTHONS(generator, self._replacement(a), version)
            self._note(generator)

        random.Random.seed = seed  # type: ignore[method-assign,assignment]

    def _replacement(self, seed: Any) -> Any:
        """Seeds that were the same stay the same, and those that differed still do."""
        if self._run_seed is None:
            return seed
        earlier = len(self._replacements)
        fresh = _derived(self._run_seed, 1, earlier) if earlier else self._run_seed
        return self._replacements.setdefault(object() if seed is None else repr(seed), fresh)

    def _note(self, generator: Any) -> None:
        if not any(generator is known for known in (*self._shared, *self._made)):
            self._made.append(generator)
            if len(self._made) > 2 * KEPT_AT_EACH_END:
                del self._states[id(self._made.pop(KEPT_AT_EACH_END))]
        self._states[id(generator)] = _state_of(generator)

    def has_drawn(self) -> bool:
        """Whether any generator has given a number since this was last asked."""
        before = self._states
        self._states = {id(generator): _state_of(generator) for generator in (*self._shared, *self._made)}
        return self._states != before

    def begin(self, run_seed: int) -> None:
        for generator in self._shared:
            _seed_afresh(generator, run_seed)
        for number, generator in enumerate(self._made):
            _seed_afresh(generator, _derived(run_seed, 2, number))
        self._run_seed = run_seed
        self.has_drawn()

    @contextmanager
    def as_written(self) -> Iterator[None]:
        """For a call of the function itself, in which a seed belongs to the problem."""
        run_seed, self._run_seed = self._run_seed, None
        try:
            yield
        finally:
            self._run_seed = run_seed
