"""Every bundled lesson is taken to its end, by the keys that its steps ask for."""

import re

import pytest

from trapline.tui.lessons.lesson import bundled_lessons
from trapline.tui.lessons.prose import UNKNOWN

LESSONS = {lesson.name: lesson for lesson in bundled_lessons()}
TYPED = "enter {} enter"
# A key with a star is pressed until the step is done; "wait" lets running work end.
KEYS = {
    "predator-prey": [
        "v*",
        "right*",
        "right*",
        "right*",
        "left*",
        "f",
        TYPED.format("6 0 0"),
    ],
    "paradox": ["v*", "f", "< <", "p", "v*", "left*", "v*"],
    "line-search": ["left*", "l", "l", "wait L", "l", "L", "L", "f"],
    "best-fit": ["y", "f", "y", "p", "f", "h", "r"],
    "cycle": [
        "v",
        "v*",
        "4",
        TYPED.format("7"),
        TYPED.format("9 . 6"),
        "v",
        TYPED.format("9 . 6"),
    ],
    "dimensions": ["v", "v*", "v", "v", "v", "v*", TYPED.format("1"), "v"],
    "interactions": ["v*", "7", "right", "v", "7", "< wait <"],
}


def readable(user):
    """The panel's text, having checked that all of it is on screen and leaves room for a plot."""
    panel = user.app.main_screen.lesson
    text = " ".join(panel.text.plain.split())
    assert UNKNOWN not in text
    assert text in " ".join(user.screen.split()), user.screen
    assert panel.outer_size.height <= 7, user.screen
    return text


async def settle(user):
    main_screen = user.app.main_screen
    await user.until(lambda: not main_screen.page.will_run and not user.state.busy)
    await user.until(lambda: UNKNOWN not in main_screen.lesson.text.plain)
    await user.pilot.pause(0)


async def act(user, keys):
    progress = user.app.main_screen.lesson.progress
    for key in keys.split():
        if key == "wait":
            await settle(user)
        elif key.endswith("*"):
            for _ in range(20):
                if not progress.done:
                    await user.press(key[:-1])
        else:
            await user.press(key)
    await user.until(lambda: progress.done)


@pytest.mark.parametrize("size", [(80, 24), (120, 40)], ids=["80x24", "120x40"])
@pytest.mark.parametrize("name", LESSONS)
async def test_a_learner_reaches_the_end(workbench, name, size):
    async with workbench(size=size) as user:
        await user.press("9", *["down"] * list(LESSONS).index(name), "enter")
        await user.until(lambda: user.app.main_screen.lesson)
        progress = user.app.main_screen.lesson.progress
        for place, (step, keys) in enumerate(zip(LESSONS[name].steps, KEYS[name], strict=True)):
            await user.sees(f"{place + 1}/{len(KEYS[name])} {step.title}")
            await settle(user)
            assert "Your turn" in readable(user)
            await act(user, keys)
            await settle(user)
            assert "Done." in readable(user)
            assert progress.place == place
            await user.press("n")
        await user.sees("enter start")
        assert user.app.main_screen.lesson is None
        assert user.state.history == []


@pytest.mark.parametrize("name", LESSONS)
def test_no_result_is_typed_into_the_prose(name):
    for step in LESSONS[name].steps:
        texts = [step.text, step.done, *(case.done for case in step.case)]
        prose = " ".join(piece for each in texts for piece in each if isinstance(piece, str))
        assert not re.search(r"\d", re.sub(r"\b19\d\ds?|\b[A-Za-z]\d", "", prose)), prose
