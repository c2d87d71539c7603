"""The workbench on a real pseudo-terminal of 120 by 40, in true colour, as if over SSH.

Output is stamped as it arrives and replayed afterwards through a terminal emulator (pyte), so that
the emulator's own time is not counted. Times are wall-clock medians. The first plot and the nudge
are also given in the CPU time of the app's main thread, which a busy machine disturbs less (Linux).

first plot   from starting `trapline` until a curve is on screen, over the time until an empty
             Textual app shows its one word; the two are started in turn, twenty times each
             after a first to warm up
nudge        from an arrow key until the screen has stopped changing
key          during a long search, from an arrow key until the next parameter's meaning shows
lost keys    of a burst that opens a page for the first time, and types an option into it
bytes        in 3 s of rest, and a second over a whole default fit and over a line search

Give another size as an argument, as in 200x60.
"""

import fcntl
import math
import os
import pty
import select
import signal
import struct
import sys
import tempfile
import termios
import time
from pathlib import Path
from statistics import median

import pyte

COLUMNS, LINES = map(int, (sys.argv[1:] or ["120x40"])[0].split("x"))
WORKBENCH = ["-m", "trapline.tui.cli"]
EMPTY = [
    "-c",
    "from textual.app import App\nfrom textual.widgets import Static\n"
    "class Empty(App):\n def compose(self): yield Static('Ready')\nEmpty().run()",
]
UNSET = ("COLUMNS", "LINES", "NO_COLOR", "PYTHONDONTWRITEBYTECODE")
BYTECODE = tempfile.TemporaryDirectory()
"""Both programs start from compiled modules, as they do once installed."""
UP, DOWN, RIGHT, LEFT = (f"\x1b[{letter}" for letter in "ABCD")


class Terminal:
    def __init__(self, arguments):
        self._home = tempfile.TemporaryDirectory()
        variables = {k: v for k, v in os.environ.items() if k not in UNSET}
        variables |= {"TERM": "xterm-256color", "COLORTERM": "truecolor", "LC_ALL": "C.UTF-8"}
        variables |= dict.fromkeys(("XDG_STATE_HOME", "XDG_CONFIG_HOME"), self._home.name)
        variables |= {"SSH_CONNECTION": "benchmark", "PYTHONPYCACHEPREFIX": BYTECODE.name}
        self.chunks, self.began = [], time.perf_counter()
        self.pid, self.fd = pty.fork()
        if not self.pid:
            fcntl.ioctl(0, termios.TIOCSWINSZ, struct.pack("HHHH", LINES, COLUMNS, 0, 0))
            os.execve(sys.executable, [sys.executable, *arguments], variables)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        os.kill(self.pid, signal.SIGKILL)
        os.waitpid(self.pid, 0)
        os.close(self.fd)
        time.sleep(0.1)  # Its worker ends when the pipe closes.
        self._home.cleanup()

    def cpu(self):
        path = Path(f"/proc/{self.pid}/schedstat")
        return int(path.read_text().split()[0]) / 1e9 if path.exists() else math.nan

    def press(self, keys):
        os.write(self.fd, keys.encode())
        return time.perf_counter()

    def listen(self, seconds, until=None):
        """The bytes that come in so many seconds, or until some text is among them."""
        heard, end = b"", time.perf_counter() + seconds
        while (left := end - time.perf_counter()) > 0:
            if select.select([self.fd], [], [], left)[0]:
                heard += (chunk := os.read(self.fd, 1 << 16))
                self.chunks.append((time.perf_counter(), chunk))
                if until and until.encode() in heard:
                    return heard
        if until:
            raise TimeoutError(f"'{until}' never appeared")
        return heard

    def changes(self, view):
        """The times at which `view` of the emulated screen changed, and what it became."""
        screen = pyte.Screen(COLUMNS, LINES)
        stream, before = pyte.ByteStream(screen), None
        for stamp, chunk in self.chunks:
            stream.feed(chunk)
            if (now := view(screen.display)) != before:
                yield stamp, (before := now)


def has_curve(lines):
    return any("\u2801" <= letter <= "\u28ff" for line in lines for letter in line)


def start_time(arguments, until, shown):
    with Terminal(arguments) as terminal:
        terminal.listen(30, until)
        cpu = terminal.cpu()
        terminal.listen(0.3)
        drawn = next(stamp for stamp, there in terminal.changes(shown) if there)
        return drawn - terminal.began, cpu


def first_plot():
    pairs = [
        (
            *start_time(WORKBENCH, "1890", has_curve),
            *start_time(EMPTY, "Ready", lambda lines: "Ready" in lines[0]),
        )
        for _ in range(21)
    ]
    return map(median, zip(*pairs[1:], strict=True))


def settled(terminal):
    terminal.listen(30, "1890")
    terminal.listen(3)


def nudge_and_rest():
    with Terminal(WORKBENCH) as terminal:
        settled(terminal)
        presses, before = [], terminal.cpu()
        for key in [RIGHT, LEFT, LEFT, RIGHT] * 3:
            presses.append(terminal.press(key))
            terminal.listen(1)
        cpu = (terminal.cpu() - before) / len(presses)
        idle = len(terminal.listen(3))
        stamps = [stamp for stamp, _ in terminal.changes(list)]
    return median(max(s for s in stamps if 0 < s - at < 1) - at for at in presses), cpu, idle


def key_during_search():
    with Terminal(WORKBENCH) as terminal:
        settled(terminal)
        for keys in ("F", DOWN * 2, "\r", "100000\r", "f"):
            terminal.press(keys)
            terminal.listen(0.7)
        terminal.listen(30, "agree")
        waits = []
        for key, meaning in [(DOWN, "crowding among"), (UP, "growth rate")] * 20:
            pressed = terminal.press(key)
            terminal.listen(10, meaning)
            waits.append(time.perf_counter() - pressed)
            terminal.listen(0.13)
    return median(waits)


def lost_keys():
    with Terminal(WORKBENCH) as terminal:
        terminal.listen(30, "1890")
        terminal.press("F" + DOWN * 2 + "\r" + "123456" + "\r")
        terminal.listen(4)
        *_, (_, lines) = terminal.changes(list)
    shown = next((line for line in lines if "┃ starts " in line), "")
    return sum(digit not in shown for digit in "123456")


def search_rate(key):
    with Terminal(WORKBENCH) as terminal:
        settled(terminal)
        pressed = terminal.press(key)
        sent = len(terminal.listen(120, "explain the checks"))
        return sent / (time.perf_counter() - pressed) / 1000


def main():
    (ours, our_cpu, empty, empty_cpu), (nudge, nudge_cpu, idle) = first_plot(), nudge_and_rest()
    rows = [
        (f"first plot, {ours:.2f} s over {empty:.2f} s", ours / empty, 2),
        (f"  CPU, {our_cpu:.2f} s over {empty_cpu:.2f} s", our_cpu / empty_cpu, 2),
        ("nudge redrawn, ms", 1000 * nudge, 150),
        ("  CPU, with its autosave", 1000 * nudge_cpu, 150),
        ("key during a search, ms", 1000 * key_during_search(), 50),
        ("keys lost while a page loads", lost_keys(), 0),
        ("bytes while idle", idle, 0),
        ("kB/s during a fit", search_rate("f"), 30),
        ("kB/s during a line search", search_rate("J"), 30),
    ]
    print(f"{f'{COLUMNS} by {LINES}':36}{'figure':>8}{'at most':>9}")
    for name, figure, target in rows:
        print(f"{name:36}{figure:8.2f}{target:9}  {'met' if figure <= target else 'MISSED'}")


if __name__ == "__main__":
    main()
