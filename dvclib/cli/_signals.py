"""How the command is stopped."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager

_GRACE_SECONDS = 2  # for which further signals are ignored


@contextmanager
def interruptible() -> Iterator[None]:
    """Turn Ctrl-C, and the SIGTERM of a batch system, into a `KeyboardInterrupt`.

    A signal often comes twice, to the process and to its group. The second must not interrupt the clean-up.
    """
    last_interrupt = -float("inf")

    def interrupt(*_: object) -> None:
        nonlocal last_interrupt
        if time.monotonic() - last_interrupt > _GRACE_SECONDS:
            last_interrupt = time.monotonic()
            raise KeyboardInterrupt

    # A shell shields its background jobs from Ctrl-C by ignoring it.
    heeded = [number for number in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(number) != signal.SIG_IGN]
    old_handlers = {number: signal.signal(number, interrupt) for number in heeded}
    try:
        yield
    finally:
        for number, handler in old_handlers.items():
            signal.signal(number, handler)
