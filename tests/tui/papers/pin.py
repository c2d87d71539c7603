"""Pin what we compute where it differs from a paper: python tests/tui/papers/pin.py PAPER ...

Run it only once a change in those values is understood, and read the diff.
"""

import json
import sys
import tomllib
from importlib import import_module

from trapline.engine.core.work import no_progress
from trapline.tui.papers.catalogue import PAPERS
from trapline.tui.papers.reproduce import PINS

HEADING = """\
# What Trapline computes where that differs from a paper, or could by chance. No value is reported
# from here: a row that moves away from its pin fails the run. tests/tui/papers/pin.py writes it.
"""


def pins(rows):
    return {
        row.item: row.computed if isinstance(row.computed, str) else float(f"{row.computed:.7g}")
        for row in rows
        if (row.status == "differs" or row.scatter) and not row.searched
    }


def write(fresh):
    papers, lines = tomllib.loads(PINS.read_text(encoding="utf-8")) | fresh, [HEADING]
    for key in filter(papers.__contains__, PAPERS):
        quoted = [[json.dumps(x, ensure_ascii=False) for x in pin] for pin in papers[key].items()]
        lines += [f"[{key}]", *map(" = ".join, quoted), ""]
    PINS.write_text("\n".join(lines), encoding="utf-8")


if __name__ == "__main__":
    modules = {key: import_module(f"trapline.tui.papers.{key}") for key in sys.argv[1:]}
    write({key: pins(paper.compute(no_progress).rows) for key, paper in modules.items()})
