"""The bundled records, described in catalogue.toml."""

import re
import tomllib
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from trapline.engine.core.errors import unknown
from trapline.engine.core.prepare import joined, spliced, summed
from trapline.engine.core.record import Record
from trapline.engine.core.spelling import spell

FOLDER = Path(__file__).parent


def record_names() -> tuple[str, ...]:
    return tuple(_entries())


def bundled(name: str) -> Record:
    """The bundled record of that name, with its unit, source and cautions."""
    if name not in _entries():
        raise unknown("bundled record", name, record_names())
    entry = _entries()[name]
    return replace(
        _hudson_bay() if "derived" in entry else _read_csv(name),
        name=name,
        title=entry["title"],
        unit=entry["unit"],
        time_unit=entry.get("time_unit", "year"),
        source=f"{_credit(entry)} The figures are not under Trapline's licence.",
        cautions=tuple(map(_with_options_spelt, entry["cautions"])),
    )


@cache
def _entries() -> dict[str, dict[str, Any]]:
    return tomllib.loads((FOLDER / "catalogue.toml").read_text(encoding="utf-8"))


def _with_options_spelt(caution: str) -> str:
    """A caution names an option as {splice}, or with a whole number as {t0=0}."""
    return re.sub(r"\{(\w+)(?:=(\d+))?\}", lambda m: spell(m[1], m[2] and int(m[2])), caution)


def _credit(entry: dict[str, Any]) -> str:
    if "derived" in entry:
        return str(entry["derived"])
    return (
        f"{entry['original']}. Transcribed by a model, or converted, from {entry['copy']}, "
        f"without sight of the original. {entry.get('check', '')}"
    ).strip()


def _read_csv(name: str) -> Record:
    lines = (FOLDER / f"{name}.csv").read_text(encoding="utf-8").splitlines()
    header, *rows = (line.split(",") for line in lines)
    time, *columns = np.array([[float(cell or "nan") for cell in row] for row in rows]).T
    return Record(time, dict(zip(header[1:], columns, strict=True)), name=name)


def _hudson_bay() -> Record:
    hare = spliced(_read_csv("maclulich"), "hare", ("pelts", "questionnaires"))
    lynx = summed(_read_csv("regions").between(1897), "lynx", ("james_bay", "lakes"))
    return joined(hare.select("hare"), lynx.select("lynx"))
