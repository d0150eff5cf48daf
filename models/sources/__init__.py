"""The kinds of renewable source."""

from gridgap.models.sources.base import Source
from gridgap.models.sources.hydro import Hydro
from gridgap.models.sources.profile import Profile
from gridgap.models.sources.pv import Pv
from gridgap.models.sources.wind import Wind

KINDS: dict[str, type[Source]] = {
    "wind": Wind,
    "pv": Pv,
    "hydro": Hydro,
    "profile": Profile,
}
