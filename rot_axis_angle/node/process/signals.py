"""Stops a process cleanly on SIGINT or SIGTERM, however many of them arrive."""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class _Interrupt(KeyboardInterrupt):
    """Stops a command, and leaves it the choice of its exit code.

    Once a plain KeyboardInterrupt has passed through `exec`, Python ends by SIGINT, even if the
    exception is caught later.
    """


@contextmanager
def noting_signals() -> Iterator[Callable[[], bool]]:
    """Yield a function that is true until a signal arrives. Signals are ignored afterwards."""
    # Python calls the handler as `unseen.pop(number, frame)`, which takes the signal out of the
    # dict. A second signal cannot interrupt such a built-in, whereas Event.set would deadlock.
    # Nor does it keep the frame, whose locals would then outlive rclpy's shutdown.
    unseen: dict[int, None] = dict.fromkeys(_STOP_SIGNALS)
    for number in _STOP_SIGNALS:
        signal.signal(number, unseen.pop)
    try:
        yield lambda: len(unseen) == len(_STOP_SIGNALS)
    finally:
        _ignore_signals()


@contextmanager
def interrupting_once() -> Iterator[None]:
    """Raise KeyboardInterrupt for the first signal only, so that none disturbs the clean-up."""
    interrupted = False

    def interrupt(number: int, frame: FrameType | None) -> None:
        nonlocal interrupted
        if not interrupted:
            interrupted = True
            raise _Interrupt

    # A shell starts a background job with SIGINT ignored, and that should stay so.
    earlier_handlers = {}
    for number in _STOP_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:
            earlier_handlers[number] = signal.signal(number, interrupt)
    try:
        yield
    except Exception:
        # A library may wrap the KeyboardInterrupt. Python 3.10 turns it into a SystemError if a
        # second signal arrives at the wrong moment.
        if interrupted:
            raise KeyboardInterrupt from None
        raise
    finally:
        if interrupted:
            _ignore_signals()
        else:
            for number, handler in earlier_handlers.items():
                signal.signal(number, handler)


def _ignore_signals() -> None:
    """Ignore both signals for the rest of the process.

    Under launch, Ctrl-C arrives twice, and Python makes a handled signal fatal as it exits.
    """
    report = sys.unraisablehook

    def report_all_but_signals(unraisable: 'sys.UnraisableHookArgs') -> None:
        # Python reports a signal that arrives just as it becomes ignored. That report is the only
        # plain OSError that belongs to no object.
        is_about_signal = unraisable.exc_type is OSError and unraisable.object is None
        if not is_about_signal:
            report(unraisable)

    sys.unraisablehook = report_all_but_signals
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
