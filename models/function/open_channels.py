"""Each value of a parameter needs a process of its own. Of a sweep's many, only a few stay alive at a time.

A `Caller` whose channel has been closed opens another when it is next needed.
"""

import threading
from weakref import WeakKeyDictionary

from gridgap.models.function.channel import Channel, ChildChannel

#: A process takes some 50 to 100 MB, and about half a second to start again. This many serve a case and ten points.
MAX_OPEN = 12
#: The latest few stay open, as they may be used by turns.
LATEST_KEPT = 2

#: The thread that has last asked for each, in the order of asking.
_users: WeakKeyDictionary[ChildChannel, threading.Thread] = WeakKeyDictionary()
_lock = threading.Lock()


def about_to_use(channel: Channel) -> None:
    """Close another if there are too many. One that another live thread has asked for may be at work, and stays.

    A sweep comes back to its points in the same order, so the earliest are the ones to keep.
    """
    if not isinstance(channel, ChildChannel):
        return
    this_thread = threading.current_thread()
    with _lock:
        _users.pop(channel, None)
        _users[channel] = this_thread
        still_open = [other for other in _users if other.open]
        idle = [
            other
            for other in still_open[:-LATEST_KEPT]
            if _users[other] is this_thread or not _users[other].is_alive()
        ]
        while idle and len(still_open) > MAX_OPEN:
            still_open.remove(idle[-1])
            idle.pop().close()
