"""A model's text, cut into statements of tokens that know where they stand."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from trapline.engine.core.errors import InputError, ModelError

MOST_CHARACTERS = 100_000
COMPARISONS = ("<", "<=", ">", ">=")

# What a paper, a word processor or another language has in place of our symbols.
SYMBOLS = {
    **dict.fromkeys("−–—‐‑", "-"),
    **dict.fromkeys("×·⋅∗∙•", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("′’ʹ´", "'"),
    **{symbol: symbol for symbol in "+-*/^()[],=':~"},
    **dict.fromkeys("∼˜", "~"),
    **{symbol: symbol for symbol in COMPARISONS},
    "≤": "<=",
    "≥": ">=",
    "**": "^",
    "ˆ": "^",
}
RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
CURES = {
    ".": "A name cannot hold a dot; join words with _.",
    ";": "Put each statement on a line of its own.",
    "&": "For two conditions, put a second if inside the first.",
    "%": "Write a share as a decimal, such as 0.05.",
    "{": "Group with round brackets.",
    "\\": "Write the equation in plain text, such as a*H/(1 + H).",
}
PIECE = re.compile(
    r"""(?P<space>[\s\u200b\ufeff]+)
      | (?P<comment>\#.*)
      | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)
      | (?P<raised>⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)
      | (?P<quoted>"(?:[^"]|"")+")
      | (?P<symbol>\*\*|[<>]=|[^\w]|[ʹˆ])
      | (?P<name>(?:[^\W⁰¹²³⁴⁵⁶⁷⁸⁹ʹˆ]|[\u0300-\u036f])+)""",
    re.VERBOSE,
)

Kind = Literal["number", "name", "quoted", "symbol", "end"]


@dataclass(frozen=True)
class Token:
    kind: Kind
    text: str
    line: int
    column: int
    stop: int
    """The column after its last character."""
    source: str

    def fault(self, problem: str) -> ModelError:
        return ModelError(problem, self.line, self.column, self.source)

    def is_symbol(self, *symbols: str) -> bool:
        return self.kind == "symbol" and self.text in symbols


@dataclass(frozen=True)
class TokenLine:
    """One statement's tokens, closed by an `end` token, and its trailing comment."""

    tokens: tuple[Token, ...]
    comment: str


def split_lines(text: str) -> list[str]:
    return re.split(r"\r\n|\r|\n", text.removeprefix("\ufeff"))


def tokenise(text: str) -> list[TokenLine]:
    """The statements. One runs on to the next line where the break falls beside an operator."""
    if len(text) > MOST_CHARACTERS:
        raise InputError(
            f"The model has {len(text):,} characters, and the limit is {MOST_CHARACTERS:,}. "
            "Is it a model file?"
        )
    statements: list[list[Token]] = []
    comments: list[str] = []
    for number, source in enumerate(split_lines(text), 1):
        tokens, comment = _scan(source, number)
        if statements and tokens and _continues(statements[-1], tokens):
            statements[-1] += tokens
            comments[-1] = comment or comments[-1]
        elif tokens:
            statements.append(tokens)
            comments.append(comment)
    return [
        TokenLine((*tokens, _end(tokens[-1])), comment)
        for tokens, comment in zip(statements, comments, strict=True)
    ]


def _end(last: Token) -> Token:
    return Token("end", "", last.line, last.stop, last.stop, last.source)


def _continues(before: list[Token], tokens: list[Token]) -> bool:
    if before[-1].is_symbol(":", ",") and any(token.is_symbol(":") for token in before):
        return True
    if any(token.is_symbol("=") for token in tokens):
        return False
    return before[-1].is_symbol(*"+-*/^(,=~", *COMPARISONS) or tokens[0].is_symbol(*"+-*/^)~")


def _scan(source: str, line: int) -> tuple[list[Token], str]:
    tokens: list[Token] = []
    for match in PIECE.finditer(source):
        if match.lastgroup == "comment":
            return tokens, match[0].lstrip("#").strip()
        tokens += [
            Token(kind, text, line, match.start() + 1, match.end() + 1, source)
            for kind, text in _meaning(match, line)
        ]
    return tokens, ""


def _meaning(match: re.Match[str], line: int) -> Iterator[tuple[Kind, str]]:
    text = match[0]
    if match.lastgroup == "number":
        yield "number", text.replace("−", "-")
    elif match.lastgroup == "raised":
        yield "symbol", "^"
        yield "number", text.translate(RAISED)
    elif match.lastgroup == "quoted":
        yield "quoted", text[1:-1].replace('""', '"')
    elif match.lastgroup == "name" and (text[0].isalpha() or text[0] == "_"):
        yield "name", text
    elif text in SYMBOLS:
        yield "symbol", SYMBOLS[text]
    elif match.lastgroup != "space":
        odd = text[0]
        shown = f"'{odd}'" if odd.isprintable() else unicodedata.name(odd, f"U+{ord(odd):04X}")
        cure = CURES.get(odd, "Use names, numbers, + - * / ^ and round brackets.")
        problem = f"{shown} has no meaning in a model. {cure}"
        raise ModelError(problem, line, match.start() + 1, match.string)


def quoted(name: str) -> str:
    """As an observe line writes it."""
    plain = name.isidentifier() and name.isascii()
    return name if plain else '"{}"'.format(name.replace('"', '""'))
