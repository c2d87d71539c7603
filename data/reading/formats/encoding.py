"""From bytes to text."""

import codecs
import re
import unicodedata

from trapline.data.reading.common.reading import Reading
from trapline.engine.core.errors import InputError
from trapline.engine.core.spelling import spell

# UTF-32's marks begin with UTF-16's, so they are tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LATIN = ("cp1252", "mac_roman", "cp850", "cp1250")
_OTHER_SCRIPTS = ["cp1251", "koi8_r", "cp1253", "cp932", "gb18030", "big5", "cp949", "euc_jp"]
_USUAL = set("àáâãäåæçèéêëìíîïñòóôõöøùúûüýßąćčďęěłńňőřśšťůűźżž\u00a0°µ²±–—’…×")
_PLAIN = str.maketrans(
    "０１２３４５６７８９．，－", "0123456789.,-", "\ufeff\u200b\u200e\u200f\u2060"
)
_UNPLAIN = re.compile("[０-９\ufeff\u200b\u200e\u200f\u2060]")


def decoded(content: bytes, reading: Reading) -> str:
    """The text, with plain digits and line ends."""
    encoding = reading.encoding or _guess(content, reading)
    try:
        text = content.decode(encoding, "strict" if reading.encoding else "replace")
    except LookupError:
        raise InputError(f"'{encoding}' is not an encoding. Try utf-8 or cp1252.") from None
    except ValueError:
        raise InputError(
            f"The file is not valid {encoding}. "
            f"Name its encoding, as in {spell('encoding', 'cp1252')}."
        ) from None
    text = text.rstrip("\0\x1a")
    if "\0" in text or len(re.findall("[\x01-\x08\x0e-\x1a]", text[:4000])) > 20:
        raise InputError("The file is binary, not text. Save the table as CSV or .xlsx.")
    if "\ufffd" in text:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        reading.caution(
            f"Line {line} has a character that is not valid {encoding} ({spell('encoding')})."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return normalised(text)


def normalised(text: str) -> str:
    """The text without invisible marks or full-width digits, and with accents as they are typed."""
    if text.isascii():
        return text
    text = unicodedata.normalize("NFC", text)
    return text.translate(_PLAIN) if _UNPLAIN.search(text) else text


def _guess(content: bytes, reading: Reading) -> str:
    encoding = _unicode(content) or _code_page(content)
    if encoding != "utf-8":
        # A few words are not enough to tell Chinese from Korean.
        tell = reading.caution if encoding in _OTHER_SCRIPTS else reading.note
        tell(f"The text was read as {encoding} ({spell('encoding')}).")
    return encoding


def _unicode(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:2000]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    if content.isascii():
        return "utf-8"
    # Code pages seldom make valid UTF-8 by chance, so a stray byte does not outweigh the rest.
    text = content.decode(errors="replace")
    faults = text.count("\ufffd") - content.count("\ufffd".encode())
    sound = len(text) - len(text.encode("ascii", "ignore")) - faults
    return "utf-8" if sound >= 2 * faults else None


def _code_page(content: bytes) -> str:
    """Code pages agree on digits and separators, so a wrong guess can only garble a name."""
    words = re.findall(rb"[\x40-\xff]+", content[:200_000])
    sample = b" ".join(word[:100] for word in words if not word.isascii())[:5000]
    # Latin scripts have an accent here and there; other scripts, whole runs of high bytes.
    if re.search(rb"[\x80-\xff]{4}|(?:[\x80-\xff][\x40-\x7e]){4}", sample):
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best()
        if best and _decodes(content, best.encoding):
            return best.encoding
    possible = [encoding for encoding in _LATIN if _decodes(content, encoding)]
    return max(possible, key=lambda encoding: _plausibility(sample.decode(encoding, "replace")))


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _plausibility(text: str) -> int:
    """How many accents and signs are usual ones, a capital counting only at a word's start."""
    return sum(
        letter in _USUAL or (letter.lower() in _USUAL and not before.islower())
        for before, letter in zip(" " + text, text, strict=False)
    )
