"""The grammar of one statement. Expressions come out in postfix order, and are never run as Python.

statement  = left "=" sum ["fixed"] ["in" "[" sum "," sum "]"] ["fixed"]
           | "start" ["+" | "-"] NUMBER
left       = "d"NAME "/" "dt" | NAME "'" | NAME "(" "0" ")" | "observe" NAME | NAME
sum        = product {("+" | "-") product}
product    = signed {("*" | "/") signed}
signed     = {"+" | "-"} atom ["^" signed]
atom       = NUMBER | NAME | FUNCTION "(" sum {"," sum} ")" | "(" sum ")"
"""

from dataclasses import dataclass
from typing import Literal

from trapline.engine.core.errors import nearest
from trapline.engine.models.tokens import Token, TokenLine

MOST_NESTING = 60
FUNCTIONS = ("exp", "log", "sqrt", "abs", "min", "max", "sin", "cos", "tanh")
OPERATORS = {"+": "add", "-": "sub", "*": "mul", "/": "div"}
REWRITES = {
    "ln": "Write log(), which is the natural logarithm.",
    "log10": "Write log(x)/log(10).",
    "pow": "Write x^y.",
    "tan": "Write sin(x)/cos(x).",
}

Postfix = tuple[tuple[str, Token], ...]
"""Operations with their tokens: "number" and "name" push a value, the others consume values."""

Role = Literal["equation", "initial", "observe", "value", "start"]


@dataclass(frozen=True)
class Statement:
    role: Role
    name: str
    at: Token
    right: Postfix
    fixed: bool
    bounds: tuple[Postfix, Postfix] | None
    comment: str
    first: Token
    last: Token
    """The first and last tokens after the = sign."""


def parse(line: TokenLine) -> Statement:
    return _Parser(line).statement()


class _Parser:
    def __init__(self, line: TokenLine) -> None:
        self.tokens, self.comment = line.tokens, line.comment
        self.position = 0
        self.depth = 0
        self.output: list[tuple[str, Token]] = []

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self) -> Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def expect(self, symbol: str, problem: str) -> None:
        if not self.next.is_symbol(symbol):
            raise self.next.fault(problem)
        self.take()

    def keyword(self, word: str) -> bool:
        """Keywords count only after an expression, so they remain free to use as names."""
        found = self.next.kind == "name" and self.next.text == word
        self.position += found
        return found

    def statement(self) -> Statement:
        head = self.next
        if not any(token.is_symbol("=") for token in self.tokens) and self.keyword("start"):
            return self.start(head)
        role, name, at = self.left()
        first = self.next
        right = self.expression()
        fixed = self.keyword("fixed")
        bounds = self.bounds() if self.keyword("in") else None
        fixed = self.keyword("fixed") or fixed
        if self.next.kind != "end":
            raise self.next.fault(self.leftover())
        return Statement(role, name, at, right, fixed, bounds, self.comment, first, self.tokens[-2])

    def start(self, head: Token) -> Statement:
        """Only a plain number: 2020-03-01 must not be read as a subtraction."""
        first = self.next
        *signs, last = self.tokens[1:-1] or [first]
        if last.kind != "number" or [each.text for each in signs] not in ([], ["-"], ["+"]):
            raise first.fault("Write start and one number on the record's clock: start 1900.")
        right = self.expression()
        return Statement("start", "start", head, right, False, None, self.comment, head, last)

    def left(self) -> tuple[Role, str, Token]:
        sign = next((i for i, token in enumerate(self.tokens) if token.is_symbol("=")), None)
        head = self.tokens[0]
        if sign is None:
            raise head.fault("This line has no =. Write name = value, or start a comment with #.")
        self.position = sign + 1
        words = self.tokens[:sign]
        shape = [
            token.text if token.kind in ("symbol", "number") else token.kind for token in words
        ]
        spelled = "".join(token.text for token in words)
        match shape:
            case ["name"]:
                return "value", head.text, head
            case ["name", "'"] | ["name", "'", "(", "name", ")"] if spelled.endswith(("'", "(t)")):
                return "equation", head.text, head
            case ["name", "(", "0" | "0.0", ")"]:
                return "initial", head.text, head
            case ["name", "name" | "quoted"] if head.text == "observe":
                return "observe", words[1].text, words[1]
            case ["name", "/", "name"] | ["name", "name", "/", *_] if (
                spelled.startswith("d") and spelled.endswith("/dt") and spelled.count("/") == 1
            ) and (state := spelled[1:-3])[:1].isidentifier():
                return "equation", state, head
            case ["name", "'", "'"]:
                raise head.fault("Write a second derivative as two equations: x' = v and v' = ...")
        if head.text == "observe":
            raise head.fault('Write observe NAME = ..., with "quotes" round a name with spaces.')
        raise head.fault("Before = there must be dH/dt, H', H(0), observe NAME, or a single name.")

    def bounds(self) -> tuple[Postfix, Postfix]:
        form = "Write bounds as: in [lower, upper]."
        self.expect("[", form)
        lower = self.expression()
        self.expect(",", form)
        upper = self.expression()
        self.expect("]", form)
        return lower, upper

    def expression(self) -> Postfix:
        self.output = []
        self.sum()
        return tuple(self.output)

    def sum(self) -> None:
        self.product()
        while self.next.is_symbol("+", "-"):
            operator = self.take()
            self.product()
            self.output.append((OPERATORS[operator.text], operator))

    def product(self) -> None:
        self.signed()
        while self.next.is_symbol("*", "/"):
            operator = self.take()
            self.signed()
            self.output.append((OPERATORS[operator.text], operator))

    def signed(self) -> None:
        self.depth += 1
        if self.depth > MOST_NESTING:
            raise self.next.fault(
                f"This is nested more than {MOST_NESTING} deep. Give its inner parts names."
            )
        signs = []
        while self.next.is_symbol("+", "-"):
            signs.append(self.take())
        self.atom()
        if self.next.is_symbol("^"):
            operator = self.take()
            self.signed()
            self.output.append(("pow", operator))
        self.output += [("neg", sign) for sign in signs if sign.text == "-"]
        self.depth -= 1

    def atom(self) -> None:
        token = self.next
        if token.kind == "end":
            raise token.fault("The line ends where a number or a name should follow.")
        self.take()
        if token.is_symbol("("):
            self.sum()
            self.close(token)
        elif token.kind == "name" and token.text in FUNCTIONS:
            self.call(token)
        elif token.kind in ("name", "number"):
            self.output.append((token.kind, token))
        elif token.is_symbol("["):
            raise token.fault("Square brackets are for bounds. Group with round brackets.")
        else:
            raise token.fault(f"A number, a name or ( should stand here, not '{token.text}'.")

    def call(self, function: Token) -> None:
        name, bracket = function.text, self.next
        self.expect("(", f"{name} is a function: write {name}(...).")
        self.sum()
        count = 1
        while self.next.is_symbol(","):
            self.take()
            self.sum()
            count += 1
        self.close(bracket)
        if name in ("min", "max") and count < 2:
            raise function.fault(f"{name} needs two values or more: {name}(a, b).")
        if name not in ("min", "max") and count > 1:
            raise function.fault(f"{name} takes one value, and has {count}.")
        self.output += [(name, function)] * max(1, count - 1)

    def close(self, bracket: Token) -> None:
        if self.next.kind == "end":
            raise bracket.fault("This ( is never closed. Add a ).")
        if not self.next.is_symbol(")"):
            raise self.next.fault(self.leftover())
        self.take()

    def leftover(self) -> str:
        """Why an expression cannot go on with the next token."""
        before, token = self.tokens[self.position - 1], self.next
        if token.is_symbol("(") and before.kind == "name":
            return self.false_call(before.text)
        if token.is_symbol("(") or token.kind in ("name", "number"):
            if token.text.lower() in ("fix", "fixed", "in"):
                return "After a value there may be: fixed, or in [lower, upper]."
            return f"A * is missing: write {before.text}*{token.text}."
        return {
            ")": "This ) has no ( before it. Remove it, or add the (.",
            ",": "A comma cannot stand here. Write decimals with a point, one statement a line.",
            "=": "A statement has only one =. Put each on a line of its own.",
            "[": "There is no indexing. Write bounds as: in [lower, upper].",
            "'": "A derivative can stand only before the =. Name its right side, and use that.",
        }.get(token.text, f"'{token.text}' cannot stand here. Remove it.")

    def false_call(self, name: str) -> str:
        inside = "".join(token.text for token in self.tokens[self.position : self.position + 3])
        if inside == "(t)":
            return f"Write {name} for {name}(t), or {name}*(t) for the product."
        if inside == "(0)":
            return f"Write {name}0 for the initial value of {name}."
        if name in REWRITES:
            return f"There is no function {name}. {REWRITES[name]}"
        near = nearest(name, FUNCTIONS) if len(name) > 2 else None
        other = f" Or did you mean the function {near}?" if near else ""
        return f"A * is missing: write {name}*(...).{other}"
