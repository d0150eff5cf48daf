"""A fast battery does the daily work down to a reserve, which it gives only once the slow one has done its best."""


def rule(bus, system, now, reserve_percent):
    fast, slow = system.store("fast"), system.store("slow")
    fast.balance(bus, down_to=reserve_percent / 100)
    slow.balance(bus)
    fast.balance(bus)
