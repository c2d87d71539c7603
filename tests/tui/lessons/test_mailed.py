"""A handed-in file after mail programs and editors have had it."""

import re
import textwrap
from email.message import EmailMessage

import pytest

from trapline.engine.core.errors import InputError
from trapline.tui.lessons.hand_in import read_hand_in

WORDS = "Mark: my words, a = b > c, é. " + "Step by step they grow. " * 9 + "End."
FILE = f"""\
Trapline answers, version 1
Student: Åsa
Lesson: quiz
Title: Quiz
Written: 2026-12-19 22:28
Steps: 2
    You did 2 of 2 steps, and answered 2 of 2 questions. Right: 1 of 1 marked.

Step 1 (done): Say
Question: {"Why, oh why? " * 9}Say.
Answer: {WORDS}
    A crowded generation leaves few young, and those few leave too many. In the
    grey run each overshoot was smaller.

Step 2 (done): Count
Question: How many?
Number: 99
Mark: right
Expected: 100

Recap:
    Crowding that overcorrects makes a population swing, with no predator at all.

End of the answers.
"""


def wrapped(text, width):
    return "\n".join(textwrap.fill(line, width) for line in text.split("\n"))


def quoted(text):
    return re.sub(r"(?m)^", "> ", text)


def mail(encoding):
    message = EmailMessage()
    message.set_content(f"Hello\n\n{FILE}", cte=encoding)
    message.add_alternative(f"<pre>\n{FILE}</pre>", subtype="html")
    return bytes(message)


CHANGED = {
    **{f"wrapped at {width}": wrapped(FILE, width) for width in (50, 72, 76)},
    "greeted and signed": f"Dear Dr X,\nStudent: me\n\n{FILE}\n--\nSent from my phone",
    "quoted twice": quoted(quoted(FILE)),
    "wrapped, then quoted": quoted(wrapped(FILE, 72)),
    "quoted, then wrapped": wrapped(quoted(FILE), 72),
    "old line ends": FILE.replace("\n", "\r"),
    "double spaced": wrapped(FILE, 72).replace("\n", "\r\r\n"),
    "indented": textwrap.indent(FILE, "  "),
    **{name: FILE.encode(name) for name in ("utf-16-le", "utf-16-be", "utf-32")},
    **{name: mail(name) for name in ("quoted-printable", "base64")},
}


def read(tmp_path, content):
    (path := tmp_path / "a.txt").write_bytes(
        content if type(content) is bytes else content.encode()
    )
    return read_hand_in(path)


@pytest.mark.parametrize("change", CHANGED)
def test_it_reads_as_it_did(tmp_path, change):
    handed = read(tmp_path, CHANGED[change])
    assert handed == read(tmp_path, FILE)
    assert [(step.given, step.right) for step in handed.steps] == [(WORDS, None), (99, True)]


@pytest.mark.parametrize(
    ("content", "why"),
    [
        (re.sub(r"(?m)^ +", "", FILE), "lost its indents"),
        (FILE.replace("Number: 99", "Number: 99\n5"), "at the line '5'"),
        (FILE.replace("How many?", "How many?\nGood work"), "at the line 'Good work'"),
        (FILE.replace("smaller.", "smaller.\nMark: right"), "at the line 'Mark: right'"),
        (FILE.replace("\n", " "), "run together"),
        (FILE.encode("cp1252"), "another encoding"),
    ],
    ids=range(6),
)
def test_what_could_be_misread_is_refused(tmp_path, content, why):
    with pytest.raises(InputError, match=why):
        read(tmp_path, content)
