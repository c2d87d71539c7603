"""The `trapline` command: how it starts, and the status with which it ends."""

import contextlib
import gc
import io
import os
import sys
from collections.abc import Sequence

INTERRUPTED = 130
"""The shell's convention for a command ended by Ctrl-C."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and give its exit status: 0 done, 1 the work failed, 2 bad input."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # The matrices are small: more threads only burn cores. BLAS reads this as numpy loads it.
    for library in ("OPENBLAS", "MKL", "OMP"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
    try:
        return _status(list(sys.argv[1:] if arguments is None else arguments))
    except KeyboardInterrupt:
        with contextlib.suppress(OSError):
            print("Stopped.", file=sys.stderr)
        return INTERRUPTED


def _status(words: list[str]) -> int:
    gc.disable()  # Importing makes many objects and no garbage.
    from trapline.engine.core.errors import InputError, TraplineError
    from trapline.engine.core.spelling import spelling
    from trapline.tui.cli.commands import run_command
    from trapline.tui.cli.messages import say
    from trapline.tui.commandline.flags import as_flag

    if not gc.get_freeze_count():  # Or the first collection would pass over them all.
        gc.freeze()
    gc.enable()
    try:
        with spelling(as_flag):
            return run_command(words)
    except TraplineError as error:
        say(f"Error: {error}")
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        say("Error: Ran out of memory. Use fewer rows, starts or jobs.")
    except Exception as error:
        if os.environ.get("TRAPLINE_DEBUG"):
            raise
        say(
            f"Error: A fault in Trapline itself ({type(error).__name__}: {error}).\n"
            "To report it, run the command again with TRAPLINE_DEBUG=1 for the details."
        )
    return 1
