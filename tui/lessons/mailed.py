"""The lines of a handed-in file, out of whatever an editor or a mail program put round them."""

import codecs
import email
import re

from trapline.engine.core.errors import InputError

_MARKED = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WHOLE_MAIL = re.compile(
    rb"^(MIME-Version|Content-Transfer-Encoding):", re.IGNORECASE | re.MULTILINE
)
_UNDECODED = re.compile("[\udc80-\udcff]")


def lines_between(content: bytes, opening: str, version: str, end: str) -> list[str]:
    """Without a greeting before the `opening` line, a signature after the `end`, or quoting."""
    text = _text(content, opening).replace("\xa0", " ").replace("\ufeff", "")
    lines = [line.rstrip() for line in text.splitlines()]
    first = re.compile(rf"([>\s]*){re.escape(opening)}([0-9]+)")
    starts = [
        (place, found) for place, line in enumerate(lines) if (found := first.fullmatch(line))
    ]
    if not starts and opening in text:
        raise InputError("it is not plain text, or its lines have been run together")
    if not starts:
        raise InputError("it is not a file of answers")
    place, found = starts[0]
    if found[2] != version:
        raise InputError("it needs a newer Trapline")
    if len(starts) > 1:
        raise InputError("it holds more than one set of answers. Give each a file of its own")
    lines = [_unquoted(line, found[1]) for line in lines[place + 1 :]]
    if end not in lines:
        raise InputError("it is cut short")
    lines = lines[: len(lines) - 1 - lines[::-1].index(end)]
    if any(map(_UNDECODED.search, lines)):
        raise InputError("it is damaged, or was saved again in another encoding than UTF-8")
    return lines


def _unquoted(line: str, quoting: str) -> str:
    """The second half of a line that was broken after it was quoted has fewer marks, or none."""
    if ">" not in quoting:
        return line.removeprefix(quoting)
    return re.sub(rf"^(\s*>){{1,{quoting.count('>')}}} ?", "", line)


def _text(content: bytes, opening: str) -> str:
    for mark, encoding in _MARKED.items():
        if content.startswith(mark):
            return _decoded(content, encoding)
    for encoding in ("utf-16-le", "utf-16-be"):
        if content.find(opening.encode(encoding)) % 2 == 0:
            return _decoded(content, encoding)
    if not _WHOLE_MAIL.search(content.partition(opening.encode())[0]):
        return _decoded(content, "utf-8")
    texts, mail = [], email.message_from_bytes(content.removeprefix(codecs.BOM_UTF8))
    if not mail.keys():
        raise InputError("it is a part of a mail's source. Save the whole mail, or its text")
    for part in mail.walk():
        body = part.get_payload(decode=True)
        if isinstance(body, bytes) and part.get_content_type() != "text/html":
            texts.append(_decoded(body, part.get_content_charset("utf-8")))
    return "\n".join(texts)


def _decoded(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding, "surrogateescape")
    except (LookupError, ValueError):
        raise InputError("it is damaged, or is not text") from None
