"""A command's help, laid out by argparse."""

import argparse
import textwrap
from collections.abc import Mapping, Sequence

from trapline.tui.analyses.common.options import Option, metavar_of


class _Formatter(argparse.RawDescriptionHelpFormatter):
    def __init__(self, prog: str) -> None:
        super().__init__(prog, max_help_position=27)

    def _split_lines(self, text: str, width: int) -> list[str]:
        return textwrap.wrap(text, min(width, 72), break_on_hyphens=False)


def help_text(
    usage: str,
    summary: str,
    example: str,
    words: Mapping[str, str],
    groups: Sequence[tuple[str, Sequence[Option]]],
) -> str:
    """`words` has the help of each argument that is no option."""
    page = argparse.ArgumentParser(
        usage=usage,
        description=textwrap.fill(sentence(summary), 78),
        epilog=f"Example:\n  {example}" if example else None,
        formatter_class=_Formatter,
        add_help=False,
    )
    sources = page.add_argument_group("Arguments")
    for name, about in words.items():
        sources.add_argument(name, nargs="?", help=about)
    for title, options in groups:
        group = page.add_argument_group(title)
        for each in options:
            if each.kind is bool:
                group.add_argument(each.flag, action="store_true", help=_help(each))
            else:
                group.add_argument(each.flag, metavar=metavar_of(each), help=_help(each))
    return page.format_help()


def sentence(text: str) -> str:
    return text.removesuffix(".") + "."


def _help(each: Option) -> str:
    words = [sentence(each.help)]
    if each.kind is not bool and each.default not in (None, "", ()):
        words.append(f"Default: {each.format(each.default)}.")
    if each.repeat:
        words.append("Repeatable.")
    return " ".join(words).replace("%", "%%")
