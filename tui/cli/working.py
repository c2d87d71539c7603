"""The conditions under which a command works: signals, messages and where the work runs."""

import signal
import sys
import threading
from _thread import interrupt_main
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType

from trapline.engine.core.work import Runner, serial
from trapline.tui.analyses.common.request import RunOptions
from trapline.tui.cli.messages import Messages, say

_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def working(messages: Messages, options: RunOptions) -> Iterator[Runner]:
    """Within this, a hang-up or `kill` stops the work as Ctrl-C does."""
    with ExitStack() as stack:
        interrupted = stack.enter_context(_interruptible())
        runner: Runner = serial
        if options != RunOptions():
            from trapline.data.runs import open_runner

            opening = open_runner(options.jobs, options.scheduler or None, options.run or None)
            runner = stack.enter_context(opening)
        try:
            yield runner
        finally:
            messages.clear()
            if interrupted.is_set() and options.run:
                say(f"Finished work is kept in {options.run}. The same command resumes it.")


@contextmanager
def _interruptible() -> Iterator[threading.Event]:
    """Gives a flag that tells of an interruption, which an analysis may have caught."""
    interrupted = threading.Event()
    # A signal that is being ignored, as under nohup, stays ignored.
    usual = (signal.SIG_DFL, signal.default_int_handler)
    on_main = threading.current_thread() is threading.main_thread()
    caught = [n for n in (signal.SIGINT, *_ENDINGS) if on_main and signal.getsignal(n) in usual]

    def stop(number: int, frame: FrameType | None) -> None:
        interrupted.set()
        if number in _ENDINGS:
            # A hang-up comes twice, from the shell and the kernel, and saving must outlast both.
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    def repeat(unraisable: "sys.UnraisableHookArgs") -> None:
        # Python drops what is raised in a finaliser, such as that of a piece's zip file.
        if issubclass(unraisable.exc_type, KeyboardInterrupt):
            threading.Timer(0.02, interrupt_main).start()
        else:
            usual_hook(unraisable)

    before = {number: signal.signal(number, stop) for number in caught}
    usual_hook, sys.unraisablehook = sys.unraisablehook, repeat
    try:
        yield interrupted
    finally:
        sys.unraisablehook = usual_hook
        for number, handler in before.items():
            if signal.getsignal(number) is stop:
                signal.signal(number, handler)
