"""Ctrl-C ends a run quietly, at whatever moment it comes."""

import signal
import sys
import threading

noticed = threading.Event()


def watch() -> None:
    """Set `noticed` on Ctrl-C. Snakemake can swallow the exception, or take it for a rule's."""

    def notice(*_: object) -> None:
        noticed.set()
        raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, notice)


def hold(held: bool) -> None:
    """Make Ctrl-C wait, in this thread and in the processes that it starts, or let it through."""
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_BLOCK if held else signal.SIG_UNBLOCK, {signal.SIGINT})
