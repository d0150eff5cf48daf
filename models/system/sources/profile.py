"""A source whose output was worked out elsewhere."""

from gridgap.models.parameters import OutputSeries, key
from gridgap.models.system.site import Clock, Site
from gridgap.models.system.sources.base import Source, Supply


class Profile(Source):
    """Each unit gives a series that was worked out elsewhere."""

    output_kw: OutputSeries = key("Output of one unit")

    def supply(self, site: Site, clock: Clock) -> Supply:
        return Supply(self.output_kw)
