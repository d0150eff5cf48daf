"""A time-of-day rule for PV, battery and diesel: the generator's job depends on the hour."""

from gridgap import where


def rule(bus, system, now):
    battery, generator = system.battery, system.generator
    day = (now.hour >= 5) & (now.hour < 18)
    evening = now.hour >= 18
    fill_kw = bus.deficit_kw + battery.can_take_kw
    generator.cover(
        bus,
        after=[battery],
        at_least_kw=where(day, 0, fill_kw),
        keep_on=evening & (bus.deficit_kw > 0),
    )
    battery.balance(bus)
