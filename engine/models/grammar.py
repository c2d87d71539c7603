"""The grammar of one statement; `expressions` has that of a sum.

statement  = left "=" sum {"fixed" | "in" "[" sum "," sum "]" | "each" | "shared" | tilde}
           | "noise" NAME tilde
           | "start" ["+" | "-"] NUMBER | "step" sum | "input" NAME ["steps"]
           | ("at" sum | "every" sum ["from" sum] ["until" sum]) ":" change {"," change}
tilde      = "~" NAME ["(" [sum {"," sum}] ")"]
change     = NAME "=" sum
left       = "d"NAME "/" "dt" | NAME "'" | NAME "(" "t" "+" "1" ")"
           | NAME "(" "0" ")" | NAME "(" "-" NUMBER ")" | "observe" NAME | NAME
           | parameter "[" (NAME | NUMBER | QUOTED) "]"

A word is a keyword only where a name could not stand, so every one remains free to use as a name.
"""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from trapline.engine.models.expressions import ExpressionParser, Postfix
from trapline.engine.models.tokens import Token, TokenLine

Role = Literal[
    "equation", "map", "initial", "earlier", "observe", "value", "start", "step", "input", "event",
    "noise", "own",
]  # fmt: skip


class Tilde(NamedTuple):
    family: Token
    arguments: tuple[Postfix, ...]
    last: Token


@dataclass(frozen=True)
class Statement:
    role: Role
    name: str
    at: Token
    right: Postfix
    first: Token
    last: Token
    """The first and last tokens after the = sign."""
    comment: str = ""
    words: frozenset[str] = frozenset()
    """The keywords after it: fixed, each, shared or steps."""
    bounds: tuple[Postfix, Postfix] | None = None
    parts: tuple["Statement", ...] = ()
    """An event's times, each named by its keyword, and then its assignments."""
    tilde: Tilde | None = None

    @property
    def qualified(self) -> bool:
        return bool(self.words or self.bounds or (self.tilde and self.role != "observe"))


def parse(line: TokenLine) -> Statement:
    return _Parser(line).statement()


class _Parser(ExpressionParser):
    def statement(self) -> Statement:
        head, symbols = self.next, {each.text for each in self.tokens if each.kind == "symbol"}
        opens_event = head.text in ("at", "every") and not self.tokens[1].is_symbol("=", "'")
        if opens_event and ":" in symbols:
            return self.event()
        without_sign = {"start": self.start, "step": self.step, "input": self.input}
        if "~" in symbols and "=" not in symbols:
            return self.noise()
        if "=" not in symbols and head.kind == "name" and head.text in without_sign:
            return without_sign[head.text](self.take())
        return self.ended(self.qualified(self.right_side(*self.left())))

    def right_side(self, role: Role, name: str, at: Token) -> Statement:
        first, right = self.next, self.expression()
        return Statement(role, name, at, right, first, self.tokens[self.position - 1], self.comment)

    def qualified(self, statement: Statement) -> Statement:
        words, bounds = set[str](), None
        while True:
            token = self.next
            if bounds is None and self.keyword("in"):
                bounds = self.bounds()
            elif statement.tilde is None and token.is_symbol("~"):
                statement = replace(statement, tilde=self.tilde())
            elif any(map(self.keyword, ("fixed", "each", "shared"))):
                words.add(token.text)
            else:
                last = self.tokens[self.position - 1]
                return replace(statement, words=frozenset(words), bounds=bounds, last=last)
            if words >= {"each", "shared"}:
                raise token.fault("A value is either each or shared. Remove one of the two.")

    def tilde(self) -> Tilde:
        self.take()
        family, arguments = self.next, list[Postfix]()
        if family.kind != "name":
            raise family.fault("A distribution should follow the ~, as in ~ lognormal(s).")
        self.take()
        if self.next.is_symbol("("):
            bracket = self.take()
            if not self.next.is_symbol(")"):
                arguments.append(self.expression())
            while self.next.is_symbol(","):
                self.take()
                arguments.append(self.expression())
            self.close(bracket)
        return Tilde(family, tuple(arguments), self.tokens[self.position - 1])

    def noise(self) -> Statement:
        head, name = self.take(), self.take()
        if head.text != "noise" or name.kind != "name" or not self.next.is_symbol("~"):
            raise head.fault(
                "A ~ stands in observe hare = H ~ lognormal(s), in noise H ~ lognormal(s), or "
                "after a value, as in r = 0.6 ~ normal(1, 0.5)."
            )
        tilde = self.tilde()
        return self.ended(Statement("noise", name.text, name, (), head, tilde.last, tilde=tilde))

    def ended(self, statement: Statement) -> Statement:
        if self.next.kind != "end":
            raise self.next.fault(self.leftover())
        return statement

    def start(self, head: Token) -> Statement:
        """Only a plain number: 2020-03-01 must not be read as a subtraction."""
        first = self.next
        *signs, last = self.tokens[1:-1] or [first]
        if last.kind != "number" or [each.text for each in signs] not in ([], ["-"], ["+"]):
            raise first.fault("Write start and one number on the record's clock: start 1900.")
        return replace(self.right_side("start", "start", head), first=head)

    def step(self, head: Token) -> Statement:
        if self.next.kind != "number":
            raise self.next.fault("Write step and the time between a map's values: step 2.")
        return self.ended(self.right_side("step", "step", head))

    def input(self, head: Token) -> Statement:
        name = self.take()
        steps = name.kind == "name" and self.keyword("steps")
        if name.kind != "name" or self.next.kind != "end":
            raise (self.next if name.kind == "name" else name).fault(
                "Write input and one plain name: input rain, or input rain steps."
            )
        words = frozenset(["steps"] if steps else [])
        return Statement("input", name.text, name, (), head, name, self.comment, words)

    def event(self) -> Statement:
        head = self.take()
        parts = [self.right_side("event", head.text, head)]
        for word in ("from", "until") if head.text == "every" else ():
            if self.keyword(word):
                parts.append(self.right_side("event", word, self.tokens[self.position - 1]))
        form = "Write an event as at 1950: N = N/2, or every 1 from 0.5 until 9: N = N - 1."
        self.expect(":", form)
        while True:
            name = self.take()
            if name.kind != "name":
                raise name.fault(form)
            self.expect("=", form)
            parts.append(self.right_side("value", name.text, name))
            if not self.next.is_symbol(","):
                break
            self.take()
        first, last = parts[0].first, parts[-1].last
        return self.ended(Statement("event", head.text, head, (), first, last, parts=tuple(parts)))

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
            case ["name", "(", "name", "+", "1", ")"] if words[2].text == "t":
                return "map", head.text, head
            case ["name", "(", "-", steps, ")"] if steps.isdigit() and 0 < float(steps) < 1e9:
                return "earlier", f"{head.text}(-{float(steps):.0f})", head
            case ["name", "(" | "[", "name", *_] if words[2].text == "t":
                raise head.fault(
                    f"Write a map as {head.text}(t+1) = ..., which is one step on. "
                    "A line such as step 2 sets the step's length."
                )
            case ["name", *_, "[", _, "]"] if words[-2].kind != "symbol":
                return "own", spelled, head
            case ["name", *_, "]"] if "[" in shape:
                raise head.fault('Put "quotes" round the name of this group, as in r["30 °C"].')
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
        if head.text == "noise":
            raise head.fault("Write process noise with a ~, as in noise N ~ lognormal(s).")
        if head.text in ("at", "every"):
            raise head.fault("An event needs a colon after its time: at 1950: N = N/2.")
        raise head.fault(
            "Before = there must be dH/dt, H', H(t+1), H(0), observe NAME, or a single name."
        )

    def bounds(self) -> tuple[Postfix, Postfix]:
        form = "Write bounds as: in [lower, upper]."
        self.expect("[", form)
        lower = self.expression()
        self.expect(",", form)
        upper = self.expression()
        self.expect("]", form)
        return lower, upper
