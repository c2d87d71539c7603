"""Open the workbench of this Python's environment on a pseudo-terminal, press f, and see a fit."""

import os
import re
import select
import subprocess
import sys
import time
from pathlib import Path

ESCAPE = re.compile(rb"\x1b\[[0-?]*[ -/]*[@-~]")
EXPLAINED = rb"explains (\d+)% of the variation in hare"


def shown(terminal: int, *patterns: bytes) -> bytes:
    """Read the screen's text until every pattern has appeared."""
    output, text, deadline = b"", b"", time.monotonic() + 120
    while not all(re.search(pattern, text) for pattern in patterns):
        try:
            if not select.select([terminal], [], [], max(0, deadline - time.monotonic()))[0]:
                raise TimeoutError
            output += os.read(terminal, 1 << 16)
        except OSError:
            sys.exit(f"Never saw {patterns}, after:\n{text[-4000:].decode(errors='replace')}")
        text = ESCAPE.sub(b"", output)
    return text


terminal, line = os.openpty()
variables = os.environ | {"TERM": "xterm-256color", "COLUMNS": "80", "LINES": "24"}
command = Path(sys.executable).with_name("trapline")
workbench = subprocess.Popen(command, stdin=line, stdout=line, stderr=line, env=variables)
os.close(line)
try:
    before = int(re.findall(EXPLAINED, shown(terminal, EXPLAINED))[-1])
    os.write(terminal, b"f")
    after = int(re.findall(EXPLAINED, shown(terminal, EXPLAINED, rb"keeps cycling"))[-1])
finally:
    workbench.kill()
    workbench.wait()
print(f"The workbench explains {before}% of the hare counts, and {after}% after a fit.")
assert before < 85 <= after
