"""The grammar of an expression. It comes out in postfix order, and is never run as Python.

sum        = product {("+" | "-") product}
product    = signed {("*" | "/") signed}
signed     = {"+" | "-"} atom ["^" signed]
atom       = NUMBER | NAME | FUNCTION "(" sum {"," sum} ")" | "(" sum ")"
           | NAME "(" "t" ... ")" | "change" "(" sum ")"
           | "if" "(" sum ("<" | "<=" | ">" | ">=") sum "," sum "," sum ")"

`if` and `change` mean this only before a bracket, so they remain free to use as names.
"""

from trapline.engine.core.errors import nearest
from trapline.engine.models.tokens import COMPARISONS, Token, TokenLine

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
"""Operations with their tokens: "number" and "name" push a value, the others consume values.

"at" takes a name's value and a time. A comparison takes its two sides and the choices of its `if`.
"""


class ExpressionParser:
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
        elif token.kind == "name" and token.text == "if" and self.next.is_symbol("("):
            self.choice()
        elif token.kind == "name" and self.time_follows():
            self.output.append(("name", token))
            self.bracketed("at", token)
        elif token.kind == "name" and token.text == "change" and self.next.is_symbol("("):
            self.bracketed("change", token)
        elif token.kind in ("name", "number"):
            self.output.append((token.kind, token))
        elif token.is_symbol("["):
            raise token.fault("Square brackets are for bounds. Group with round brackets.")
        else:
            raise token.fault(f"A number, a name or ( should stand here, not '{token.text}'.")

    def time_follows(self) -> bool:
        return self.next.is_symbol("(") and self.tokens[self.position + 1].text == "t"

    def bracketed(self, op: str, name: Token) -> None:
        bracket = self.take()
        self.sum()
        self.close(bracket)
        self.output.append((op, name))

    def choice(self) -> None:
        bracket, form = self.take(), "Write a choice as if(N > c, a, b), with <, <=, > or >=."
        self.sum()
        if not self.next.is_symbol(*COMPARISONS):
            raise self.next.fault(form)
        comparison = self.take()
        self.sum()
        if self.next.is_symbol(*COMPARISONS) or self.next.text in ("and", "or"):
            raise self.next.fault("An if has one comparison. Put a second if inside the first.")
        for _ in range(2):
            self.expect(",", form)
            self.sum()
        if self.next.is_symbol(","):
            raise self.next.fault(form)
        self.close(bracket)
        self.output.append((comparison.text, comparison))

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
            if token.text.lower() in ("fix", "fixed", "in", "each", "shared"):
                return "After a value there may be: fixed, in [lower, upper], each or shared."
            return f"A * is missing: write {before.text}*{token.text}."
        if token.is_symbol(*COMPARISONS):
            return "A comparison stands only in a choice, as in if(N > c, a, b)."
        return {
            ":": "A colon stands only in an event, as in at 1950: N = N/2.",
            ")": "This ) has no ( before it. Remove it, or add the (.",
            ",": "A comma cannot stand here. Write decimals with a point, one statement a line.",
            "=": "A statement has only one =. Put each on a line of its own.",
            "[": "There is no indexing. Write bounds as: in [lower, upper].",
            "'": "A derivative can stand only before the =. Name its right side, and use that.",
        }.get(token.text, f"'{token.text}' cannot stand here. Remove it.")

    def false_call(self, name: str) -> str:
        inside = "".join(token.text for token in self.tokens[self.position : self.position + 3])
        if inside == "(time-":
            return f"Write {name}(t - ...) for an earlier value, or {name}*(...) for the product."
        if inside == "(0)":
            return f"Write {name}0 for the initial value of {name}."
        if name in REWRITES:
            return f"There is no function {name}. {REWRITES[name]}"
        near = nearest(name, FUNCTIONS) if len(name) > 2 else None
        other = f" Or did you mean the function {near}?" if near else ""
        return f"A * is missing: write {name}*(...).{other}"
