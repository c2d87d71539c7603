"""What only a real terminal shows: a hang-up and a kill."""

import os
import re
import select
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from trapline.data.sessions import store
from trapline.data.sessions.session import read_session
from trapline.tui.state.journal import Journal


def heard(terminal, pattern):
    output, deadline = b"", time.monotonic() + 60
    while not re.search(pattern, output):
        assert select.select([terminal], [], [], deadline - time.monotonic())[0], output[-2000:]
        output += os.read(terminal, 1 << 16)
    return output


def settled(terminal):
    """Read until the screen has been still for a moment."""
    while select.select([terminal], [], [], 0.7)[0]:
        os.read(terminal, 1 << 16)


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@contextmanager
def started():
    terminal, line = os.openpty()
    command = [sys.executable, "-X", "importtime", "-m", "trapline.tui.cli", "textbook"]
    variables = os.environ | {"COLUMNS": "80", "LINES": "24"}
    process = subprocess.Popen(command, stdin=line, stdout=line, stderr=line, env=variables)
    os.close(line)
    try:
        yield process, terminal
    finally:
        process.kill()
        process.wait()
        os.close(terminal)


@pytest.mark.skipif(sys.platform == "win32", reason="It needs a pseudo-terminal.")
def test_a_search_outlives_a_hang_up_but_not_a_kill():
    def searching(terminal):
        # At a person's pace: on a loaded machine, a burst can outrun a page's first appearance.
        os.write(terminal, b"F")
        heard(terminal, b"iterations")
        for keys in (b"\x1b[B\x1b[B", b"\r", b"1000000", b"\r", b"f"):
            settled(terminal)
            os.write(terminal, keys)
        heard(terminal, rb"agree\.")
        eventually(
            lambda: store.stored_sessions() and read_session(store.stored_sessions()[0].path).search
        )
        return Journal.named(read_session(store.stored_sessions()[0].path).search.token)

    with started() as (process, terminal):
        assert not re.search(rb"\| +(scipy|pandas)\b", heard(terminal, b"1910"))
        journal = searching(terminal)
        process.send_signal(signal.SIGHUP)
        process.wait(30)
    try:
        with started() as (process, terminal):
            heard(terminal, b"Welcome back")
            os.write(terminal, b"\r")
            heard(terminal, rb"agree\.")
            assert journal.running
            os.write(terminal, b"s")
            heard(terminal, b"explain the checks")
            eventually(lambda: not journal.running)
            os.write(terminal, b"f")
            heard(terminal, rb"agree\.")
            path = store.stored_sessions()[0].path
            eventually(lambda: read_session(path).search and read_session(path).history)
            second = Journal.named(read_session(path).search.token)
            assert second.running
        eventually(lambda: not second.running)
        assert second.read().step.error < 1 and store.stored_sessions()[0].state == "unfinished"
    finally:
        journal.request_stop()
