"""The kinds of renewable source."""

from gridgap.models.system.sources.base import Source
from gridgap.models.system.sources.hydro import Hydro
from gridgap.models.system.sources.profile import Profile
from gridgap.models.system.sources.pv import Pv
from gridgap.models.system.sources.wind import Wind

KINDS: dict[str, type[Source]] = {
    "wind": Wind,
    "pv": Pv,
    "hydro": Hydro,
    "profile": Profile,
}
