"""Other processes on this machine, which must not outlive the one that started them."""

import os
import threading
import time
from contextlib import suppress

import psutil


def kill_descendants(process: int) -> None:
    with suppress(psutil.Error):
        for child in psutil.Process(process).children(recursive=True):
            with suppress(psutil.Error):
                child.kill()


def follow(parent: int) -> None:
    """End this process and its own children once the parent is gone. On Windows, `os.getppid` would not tell."""

    def watch() -> None:
        with suppress(psutil.Error):
            watched = psutil.Process(parent)
            while watched.is_running() and watched.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.3)
        kill_descendants(os.getpid())
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
