"""Leaving when the terminal has gone, whether or not SIGHUP says so."""

import os
import select
import threading
import time

_CHECK_S = 0.25


def exit_on_hang_up(descriptor: int) -> None:
    threading.Thread(target=_watch, args=(descriptor,), name="hang-up", daemon=True).start()


def _watch(descriptor: int) -> None:
    while os.isatty(descriptor) and not _hung_up(descriptor):
        time.sleep(_CHECK_S)
    # Textual would spin on the dead input, and its orderly exit waits for a dead writer. The
    # console holds nothing that needs closing: the engine has the port and the run file.
    os._exit(0)


def _hung_up(descriptor: int) -> bool:
    poll = select.poll()
    poll.register(descriptor, 0)
    return any(events & select.POLLHUP for _, events in poll.poll(0))
