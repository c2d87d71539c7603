"""A command's words, read into the options that the analyses declare."""

import re
from collections.abc import Sequence
from typing import Any, TypeVar

from trapline.engine.core.errors import InputError, nearest
from trapline.tui.analyses.common.analysis import Need
from trapline.tui.analyses.common.options import Option, build, describe, metavar_of

T = TypeVar("T")


class Parser:
    """Declare what a command takes, `parse` its words, then ask for each `word` and `options`."""

    def __init__(self, name: str, summary: str, example: str = "") -> None:
        self._command = f"trapline {name}".strip()
        self._summary, self._example = summary, example
        self._word_help: dict[str, str] = {}
        self._groups: list[tuple[str, Sequence[Option]]] = []
        self._needs: dict[str, Need] = {}
        self._flags: dict[str, Option] = {}
        self._typed: dict[str, Any] = {}

    def add_word(self, name: str, need: Need, help: str) -> None:
        if need != "no":
            self._needs[name], self._word_help[name] = need, help

    def add_options(self, title: str, options: Sequence[Option]) -> None:
        self._groups.append((title, options))
        self._flags |= {each.flag: each for each in options}

    def help(self) -> str:
        from trapline.tui.commandline.help import help_text

        words = [name if need == "required" else f"[{name}]" for name, need in self._needs.items()]
        usage = " ".join([self._command, *words, *["[options]"] * bool(self._flags)])
        return help_text(usage, self._summary, self._example, self._word_help, self._groups)

    def parse(self, words: Sequence[str]) -> None:
        sources = self._read_flags(words)
        if len(sources) > len(self._needs):
            raise InputError(
                f"Did not expect '{sources[len(self._needs)]}'. Quote a name that has spaces, "
                f"and join a list with commas. See `{self._command} --help`."
            )
        self._typed.update(zip(self._needs, sources, strict=False))
        for name, need in self._needs.items():
            if need == "required" and not self.word(name):
                wanted = " and ".join(key for key, each in self._needs.items() if each == need)
                example = f", as in: {self._example}" if self._example else "."
                raise InputError(f"`{self._command}` needs {wanted}{example}")

    def word(self, name: str) -> str | None:
        word: str | None = self._typed.get(name)
        return word

    def options(self, declared: type[T]) -> T:
        taken = [each for each in describe(declared) if self._flags.get(each.flag) == each]
        return build(declared, {each.name: self._typed.get(each.flag) for each in taken})

    def _read_flags(self, words: Sequence[str]) -> list[str]:
        """Keep each flag's value, and give the other words. argparse would refuse --years -5:5."""
        sources: list[str] = []
        rest = iter(words)
        for word in rest:
            flag, equals, value = word.partition("=")
            if word == "--":
                sources += rest
            elif word == "-" or not word.startswith("-"):
                sources.append(word)
            elif flag not in self._flags:
                raise self._unknown(flag)
            elif self._flags[flag].kind is bool:
                if equals:
                    raise InputError(f"{flag} takes no value. See `{self._command} --help`.")
                self._typed[flag] = True
            else:
                value = value if equals else next(rest, "")
                if not value or (not equals and re.match("--[a-z]", value)):
                    wanted = metavar_of(self._flags[flag])
                    raise InputError(f"{flag} needs a value: {flag} {wanted}.")
                if self._flags[flag].kind is tuple:
                    self._typed.setdefault(flag, []).append(value)
                else:
                    self._typed[flag] = value
        return sources

    def _unknown(self, flag: str) -> InputError:
        names = [known.removeprefix("--") for known in self._flags]
        typed = flag.lstrip("-")
        begun = [name for name in names if typed and name.startswith(typed)]
        near = begun[0] if begun else nearest(typed, names)
        guess = f"Did you mean --{near}?" if near else f"See `{self._command} --help`."
        return InputError(f"`{self._command}` has no option {flag}. {guess}")
