"""The scores of a batch of designs, where the function's trace leaves some of them out."""

from collections.abc import Callable, Collection
from typing import Any

from gridgap.models.parameters import Floats
from gridgap.models.scores import Scores


class PartlyCalledScores(Scores):
    """An untraced score comes from calls, which are made only if it is read. A search reads none.

    `call` gives all the scores of some designs.
    """

    __slots__ = ("_call", "_designs", "_untraced")  # so that `vars` has the scores alone

    def __init__(
        self,
        traced: Scores,
        untraced: Collection[str],
        designs: Floats,
        call: Callable[[Floats], Scores],
    ) -> None:
        vars(self).update({name: column for name, column in vars(traced).items() if name not in untraced})
        self._untraced = untraced
        self._designs = designs
        self._call = call

    def __getattr__(self, name: str) -> Floats:
        if name in self.__slots__ or name not in self._untraced:
            raise AttributeError(name)
        return self[name]

    def __getitem__(self, name: str) -> Floats:
        if name in self._untraced and name not in vars(self):
            vars(self)[name] = self._call(self._designs)[name]
        return vars(self)[name]

    def row(self, index: int) -> dict[str, Any]:
        return self._call(self._designs[[index]]).row(0)
