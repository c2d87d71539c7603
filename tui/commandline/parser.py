"""A command's words, read into the options that the analyses declare. argparse writes the help."""

import argparse
import re
import textwrap
from collections.abc import Sequence
from typing import Any, TypeVar

from trapline.engine.core.errors import InputError, nearest
from trapline.tui.analyses.common.analysis import Need
from trapline.tui.analyses.common.options import Option, build, describe

T = TypeVar("T")


class _Formatter(argparse.RawDescriptionHelpFormatter):
    def __init__(self, prog: str) -> None:
        super().__init__(prog, max_help_position=27)

    def _split_lines(self, text: str, width: int) -> list[str]:
        return textwrap.wrap(text, min(width, 72), break_on_hyphens=False)


class Parser:
    """Declare what a command takes, `parse` its words, then ask for each `word` and `options`."""

    def __init__(self, name: str, summary: str, example: str = "") -> None:
        self._command = f"trapline {name}".strip()
        self._example = example
        self._arguments = argparse.ArgumentParser(
            self._command,
            description=textwrap.fill(sentence(summary), 78),
            epilog=f"Example:\n  {example}" if example else None,
            formatter_class=_Formatter,
            add_help=False,
        )
        self._sources = self._arguments.add_argument_group("Arguments")
        self._needs: dict[str, Need] = {}
        self._flags: dict[str, Option] = {}
        self._typed: dict[str, Any] = {}

    def add_word(self, name: str, need: Need, help: str) -> None:
        if need != "no":
            self._needs[name] = need
            self._sources.add_argument(name, nargs="?", help=help)

    def add_options(self, title: str, options: Sequence[Option]) -> None:
        group = self._arguments.add_argument_group(title)
        for each in options:
            self._flags[each.flag] = each
            if each.kind is bool:
                group.add_argument(each.flag, action="store_true", help=_help(each))
            else:
                group.add_argument(each.flag, metavar=_metavar(each), help=_help(each))

    def help(self) -> str:
        words = [name if need == "required" else f"[{name}]" for name, need in self._needs.items()]
        options = ["[options]"] if self._flags else []
        self._arguments.usage = " ".join([self._command, *words, *options])
        return self._arguments.format_help()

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
                    raise InputError(f"{flag} needs a value: {flag} {_metavar(self._flags[flag])}.")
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


def sentence(text: str) -> str:
    return text.removesuffix(".") + "."


def _metavar(each: Option) -> str:
    listed = "|".join(map(str, each.choices))
    return each.metavar or listed or {int: "N", float: "X", tuple: "A,B"}.get(each.kind, "TEXT")


def _help(each: Option) -> str:
    words = [sentence(each.help)]
    if each.kind is not bool and each.default not in (None, "", ()):
        words.append(f"Default: {each.format(each.default)}.")
    if each.repeat:
        words.append("Repeatable.")
    return " ".join(words).replace("%", "%%")
