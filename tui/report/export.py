"""Reports, tables and figures as files: strict JSON, CSV, pictures and model files."""

import csv
import io
import json
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from trapline.data.storage.atomic import refuse_input, write_atomically
from trapline.data.storage.json_values import to_json_value
from trapline.engine.core.errors import InputError
from trapline.tui.report.content import AS_IT_IS, Figure, Layout, Report, Table
from trapline.tui.report.text import plain
from trapline.tui.report.typeset import to_latex, to_markdown

TYPESET = {".md": to_markdown, ".tex": to_latex}
TABLE_SUFFIXES = (".csv", ".json", *TYPESET)
FIGURE_SUFFIXES = (".png", ".svg", ".pdf")
RESULT_SUFFIXES = (".json", ".csv", *TYPESET, *FIGURE_SUFFIXES)
REPORT_SUFFIXES = (*RESULT_SUFFIXES, ".model")
_CENTIMETRES = (5, 60)


def check_destination(
    path: Path, inputs: Iterable[Path] = (), suffixes: Sequence[str] = REPORT_SUFFIXES
) -> None:
    """Refuse a file that could not be written, so that no work is done for nothing."""
    suffix = path.suffix.lower()
    if suffix not in suffixes:
        raise InputError(f"Cannot tell what to write to {path}. End it in {', '.join(suffixes)}.")
    try:
        refuse_input(path, inputs)
        folder = path.resolve().parent
        if not folder.is_dir():
            raise InputError(f"The folder of {path} does not exist. Create it first.")
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not an ordinary file. Choose another name.")
    except (OSError, RuntimeError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"Cannot write {path}: {cause}. Choose another name.") from None
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"You may not write in {folder}. Choose another folder.")
    if suffix in FIGURE_SUFFIXES and find_spec("matplotlib") is None:
        raise InputError(
            f"Writing {suffix} files needs matplotlib, the `figures` extra. "
            "Install it with: pip install matplotlib"
        )


def parse_size(text: str) -> tuple[float, float] | None:
    """A figure's width and height in centimetres, from text such as "16x10"; None from none."""
    if not text.strip():
        return None
    least, most = _CENTIMETRES
    found = re.fullmatch(r"\s*(\d+\.?\d*)\s*(?:[x×,]|by)\s*(\d+\.?\d*)\s*(?:cm)?\s*", text.lower())
    if not (found and all(least <= float(side) <= most for side in found.groups())):
        raise InputError(
            f"A size is a width and a height of {least} to {most} cm, as in 16x10, not '{text}'."
        )
    return float(found[1]), float(found[2])


def export_report(
    report: Report, path: Path, inputs: Sequence[Path] = (), layout: Layout = AS_IT_IS
) -> list[str]:
    """Write, by the suffix: the JSON object, the first table, every table or figure, or the model.

    Gives any warnings about the file.
    """
    check_destination(path, inputs)
    suffix = path.suffix.lower()
    content: str | bytes
    warnings = []
    if suffix == ".json":
        content = to_json(report.data)
    elif suffix == ".model" and report.model_text:
        content = report.model_text
    elif suffix == ".csv" and report.tables:
        content = _csv_file(report.bulk or report.tables[0])
    elif suffix in TYPESET and report.tables:
        content = "\n".join(map(TYPESET[suffix], report.tables))
    elif suffix in FIGURE_SUFFIXES and report.figures:
        from trapline.tui.report.fonts import missing_letters
        from trapline.tui.report.pictures import picture

        content = picture(report.figures, suffix.removeprefix("."), layout)
        titled = [*report.figures, Figure(layout.title or "", [])]
        warnings = [] if suffix == ".svg" else missing_letters(titled)
    else:
        missing = {".model": "model", **dict.fromkeys(TABLE_SUFFIXES, "table")}.get(
            suffix, "figure"
        )
        raise InputError(f"This result has no {missing} to write to {path}. Try a .json file.")
    write_atomically(path, content, inputs)
    return warnings


def export_table(table: Table, path: Path, inputs: Sequence[Path] = ()) -> None:
    check_destination(path, inputs, TABLE_SUFFIXES)
    if path.suffix.lower() != ".json":
        export_report(Report("", "", [table]), path, inputs)
    else:
        fields = {"title": table.title, "columns": table.columns, "rows": table.rows}
        write_atomically(path, to_json({**fields, "note": table.note}), inputs)


def to_json(data: Mapping[str, object]) -> str:
    """One strict JSON object, in ASCII, with null for what is not finite."""
    return json.dumps(to_json_value(data), indent=2, allow_nan=False) + "\n"


def to_csv(table: Table) -> str:
    """Every row with every digit. A gap is an empty cell."""
    text = io.StringIO()
    rows: list[Sequence[object]] = [(*table.columns, *table.constants)]
    rows += [(*row, *table.constants.values()) for row in table.rows]
    csv.writer(text, lineterminator="\n").writerows(map(_csv_cell, row) for row in rows)
    return text.getvalue()


def _csv_file(table: Table) -> bytes:
    text = to_csv(table)
    # Without the byte-order mark, Excel reads UTF-8 as a Windows code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _csv_cell(cell: object) -> str:
    value = cell.item() if isinstance(cell, np.generic) else cell
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, int | float):
        return repr(value).lower().removesuffix(".0")
    # A spreadsheet runs text that starts like a formula; where the locale's separator is the
    # semicolon, a cell also starts after each of those.
    parts = plain(str(value)).split(";")
    return ";".join(f"'{part}" if _like_formula(part) else part for part in parts)


def _like_formula(text: str) -> bool:
    """Apostrophes are passed over, so that the reader can always drop the one that was added."""
    return text.lstrip("'").lstrip().lstrip('"').startswith(tuple("=+-@＝＋－＠"))
