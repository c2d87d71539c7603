"""Tables for a paper, rounded as on screen: Markdown and LaTeX. No text is read as markup."""

import re
import unicodedata

from trapline.tui.report.content import Table
from trapline.tui.report.text import cell_text, is_number, plain

_MARKDOWN = re.compile(r"([\\`*_{}\[\]<>|~$&#!@^]|(?<=www)\.|:(?=//))")
_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*`"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "–": "--",
    **{
        character: f"${command}$"
        for character, command in zip(
            "−±×≤≥≈→←∞√²³′",
            [
                r"-",
                r"\pm",
                r"\times",
                r"\le",
                r"\ge",
                r"\approx",
                r"\to",
                r"\gets",
                r"\infty",
                r"\surd",
                r"^2",
                r"^3",
                r"'",
            ],
            strict=True,
        )
    },
}
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"


def _cells(table: Table) -> tuple[list[list[tuple[str, bool]]], list[bool]]:
    """Each cell's text with whether it is a number, and whether each column holds numbers."""
    rows = [
        [
            (cell_text(value, table.digits, date=table.holds_times(place)), is_number(value))
            for place, value in enumerate(padded[: len(table.columns)])
        ]
        for padded in ([*row, *[""] * len(table.columns)] for row in table.rows)
    ]
    return rows, [any(row[place][1] for row in rows) for place in range(len(table.columns))]


def to_markdown(table: Table) -> str:
    rows, numeric = _cells(table)
    lines = [
        [_markdown(name) for name in table.columns],
        ["---:" if right else ":---" for right in numeric],
        *([text if number else _markdown(text) for text, number in row] for row in rows),
    ]
    body = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    title = f"**{_markdown(table.title)}**" if table.title else ""
    # A note must not begin as a list or a rule would.
    note = re.sub(r"^(\d*)([-+=.)])", r"\1\\\2", _markdown(table.note))
    return "\n\n".join(filter(None, [title, body, note])) + "\n"


def _markdown(text: str) -> str:
    return _MARKDOWN.sub(r"\\\1", plain(" ".join(text.split())))


def to_latex(table: Table) -> str:
    """A `table` environment that needs no package."""
    rows, numeric = _cells(table)
    cells = ([_latex_number(text) if number else _latex(text) for text, number in r] for r in rows)
    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{_latex(table.title)}}}" if table.title else "",
        rf"\begin{{tabular}}{{{''.join('r' if right else 'l' for right in numeric)}}}",
        r"\hline",
        " & ".join(map(_latex, table.columns)) + r" \\",
        r"\hline",
        *(" & ".join(row) + r" \\" for row in cells),
        r"\hline",
        r"\end{tabular}",
        rf"\par\smallskip{{\footnotesize {_latex(table.note)}\par}}" if table.note else "",
        r"\end{table}",
    ]
    return "\n".join(filter(None, lines)) + "\n"


def _latex_number(text: str) -> str:
    if text == "–":
        return "--"
    text = re.sub(r"e(-?\d+)", r" \\times 10^{\1}", text).replace("inf", r"\infty")
    return f"${text}$"


def _latex(text: str) -> str:
    return "".join(map(_latex_character, plain(" ".join(text.split()))))


def _latex_character(character: str) -> str:
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1].replace("LAMDA", "LAMBDA")
        return f"$\\{name.title() if character.isupper() else name.lower()}$"
    return _LATEX.get(character, character)
