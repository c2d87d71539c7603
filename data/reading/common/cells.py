"""What one cell looks like: a number, a date, a mark for a missing value, or a word.

A cell's shape is its text with every digit as 9. A long column has few shapes, so questions
are put to the shapes and not to the cells.
"""

import re
from collections.abc import Sequence
from enum import Enum
from functools import lru_cache

from trapline.data.reading.common.vocabulary import MISSING, month_number

LONGEST_VALUE = 64
GROUP_MARKS = " '’`\u00a0\u2009\u202f\u2007"

_NINES = str.maketrans("012345678", "9" * 9)
_EXPONENT = r"(?:[eE][+\-−]?9{1,4})?"


def _number(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"9{{1,3}}(?:[{GROUP_MARKS}]999)+|9{{1,3}}(?:[{group}]999)+|99?(?:,99)+,999"
    plain = rf"(?:9+(?:{decimal}9*)?|{decimal}9+){_EXPONENT}"
    return re.compile(rf"[+\-−–]?(?:{plain}|(?:{grouped})(?:{decimal}9*)?)")


WITH_POINT = _number(r"\.", ",")
WITH_COMMA = _number(",(?=9)", ".")

# No k or m among the letters: 12k is not 12.
_FOOTNOTE = r"[*†‡§¶#?+%!°¹²³⁰⁴-⁹⁽⁾ᵃᵇᶜᵈᵉ]+|[a-fprsEPR]|\[\w{1,3}\]|\([a-zA-Z*?]{1,4}\.?\)|\(9\)"
_UNIT = "kg|g|mg|t|ha|ind|pairs|pelts"
_MARKED = re.compile(rf"(?:[~≈*'$€£]|ca?\.|=\")? ?(.*?9)['\"]? ?(?:{_FOOTNOTE}|{_UNIT})?")
_CLOCK = r"99?:99(?::99(?:[.,]9+)?)? ?(?:[AaPp][Mm])? ?(?:Z|UTC|GMT|[+-]99(?::?99)?)?"
_DURATION = r"(?:-?9{1,6} days?,? \+?)?9{1,6}:99(?::99(?:\.9+)?)?"
_CALENDAR = re.compile(
    rf"(?:9999 ?[-/–—_] ?(?:9|99|9999)|99?[-/]9999|9{{1,4}}([-/.]) ?99?\1 ?9{{1,4}}\.?"
    rf"|9999[-_/ ]?[QqMWw]99?|[Qq]9[- /]9999)(?:(?:T|,? +){_CLOCK})?|{_CLOCK}|{_DURATION}"
)
_NAMED_MONTH = re.compile(
    rf"(?:9{{1,4}}(?:st|nd|rd|th|er)?[-/., ]*)?([^\W\d]{{3,10}})[-/., ]*"
    rf"(?:99?(?:st|nd|rd|th)?[-/., ]+)?(?:9999|99?)(?:,? +{_CLOCK})?"
)
_ESCAPE = re.compile(r"""(?:^|(?<=;))'(?='*\s*"*[-=+@＝＋－＠])""")


class Kind(Enum):
    BLANK = "empty, or a usual mark for a missing value"
    VALUE = "a number or a date"
    WORD = "anything else"


def shapes(cells: Sequence[str]) -> list[str]:
    return "\n".join(cells).translate(_NINES).split("\n") if cells else []


def shape_of(cell: str) -> str:
    return cell.translate(_NINES)


@lru_cache(maxsize=4096)
def kind(cell: str) -> Kind:
    return Kind.WORD if len(cell) > LONGEST_VALUE else _kind(shape_of(cell))


def is_missing(cell: str) -> bool:
    return cell.casefold() in MISSING or not cell.strip("-–—−._ ")


def is_number(shape: str) -> bool:
    return len(shape) <= LONGEST_VALUE and bool(
        WITH_POINT.fullmatch(shape) or WITH_COMMA.fullmatch(shape)
    )


def is_date(shape: str) -> bool:
    """Whether it is a date, a time of day, or a season such as 1919/20."""
    if len(shape) > LONGEST_VALUE:
        return False
    named = _NAMED_MONTH.fullmatch(shape)
    return bool(_CALENDAR.fullmatch(shape) or (named and month_number(named[1])))


def unmarked(cell: str) -> str:
    """The number or date in a cell such as 12* or ~30; any other cell as it is."""
    found = _MARKED.fullmatch(shape_of(cell)) if len(cell) <= LONGEST_VALUE else None
    if found and (is_number(found[1]) or is_date(found[1])):
        return cell[found.start(1) : found.end(1)]
    return cell


def unescaped(name: str) -> str:
    """The name without the apostrophe that keeps a spreadsheet from running it as a formula."""
    return _ESCAPE.sub("", name) if "'" in name else name


@lru_cache(maxsize=4096)
def _kind(shape: str) -> Kind:
    if is_missing(shape) or shape == "#DIV/9!":
        return Kind.BLANK
    bare = unmarked(shape)
    return Kind.VALUE if is_number(bare) or is_date(bare) else Kind.WORD
