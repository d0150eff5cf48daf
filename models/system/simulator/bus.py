"""The bus within one step: a DC side and an AC side, which has the load, joined by the converter."""

from copy import copy

from gridgap.models.compiler.arithmetic import Quantity, clip, least, most
from gridgap.models.compiler.graph import Node
from gridgap.models.system.case import Case


class Bus:
    """`net` is the surplus as one side sees it: its own, and what the converter can bring or must send across.

    It is negative in a deficit. `far` is the other side's own surplus.
    """

    def __init__(self, case: Case, rating: Node | None, dc: Node, ac: Node) -> None:
        self._rating, self._two_sided = rating, case.two_sided
        self._inverting, self._rectifying = case.inverter_efficiency, case.rectifier_efficiency
        self.side, self._far = "dc", ac
        self.net = dc + self._across()

    @property
    def net(self) -> Node:
        return self._net

    @net.setter
    def net(self, value: Node) -> None:
        self._net, self._at_hand = value, value

    def leave(self, net: Node, at_hand: Node) -> None:
        """Set the surplus. `at_hand` has the same deficit, by a formula that says more about a box."""
        self._net, self._at_hand = net, at_hand

    def _capped(self, ac_kw: Quantity) -> Quantity:
        return ac_kw if self._rating is None else least(ac_kw, self._rating)

    def _across(self) -> Quantity:
        surplus, deficit = most(self._far, 0.0), most(-self._far, 0.0)
        if self.side == "dc":
            return self._capped(surplus) * self._rectifying - self._capped(deficit) * (1 / self._inverting)
        return self._capped(surplus * self._inverting) - self._capped(deficit * (1 / self._rectifying))

    def turn_to(self, side: str) -> None:
        if side != self.side:
            own = self.net - self._across()
            self.side, self.net, self._far = side, self._far, own
            self.net += self._across()

    def seen_from(self, side: str) -> "Bus":
        """A copy, for looking without acting."""
        other = copy(self)
        other.turn_to(side)
        return other

    def settle(self) -> dict[str, Node]:
        """What is left is dumped or goes unserved, along with the load that the converter cannot pass."""
        spare = most(self.net, 0.0)
        unserved = self.net.graph.same(spare - self.net, most(-self._at_hand, 0.0))
        if self.side == "dc":
            unserved *= self._inverting
            if self._rating is not None:
                unserved += most(-self._far - self._rating, 0.0)
        if not self._two_sided:
            return {"dumped": spare, "unserved": unserved}
        own = self.net - self._across()
        dc, ac = (own, self._far) if self.side == "dc" else (self._far, own)
        inverted = self._capped(clip(-ac, 0.0, most(dc, 0.0) * self._inverting))
        rectified = most(-dc, 0.0) * (1 / self._rectifying)
        dumped = most(dc - inverted * (1 / self._inverting), 0.0) + most(ac - rectified, 0.0)
        return {"dumped": dumped, "unserved": unserved, "inverted": inverted, "rectified": rectified}
