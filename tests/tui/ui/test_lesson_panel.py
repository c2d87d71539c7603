"""Hints, skipping, going back and leaving; and the user's own work through all of it."""

import random

from textual import events

from trapline.tui.lessons.catalogue import all_lessons
from trapline.tui.lessons.reading import read_lesson
from trapline.tui.state.autosave import load_session
from trapline.tui.ui.lifetime import workbench_with


async def start(user, number):
    await user.press("9", "home", *["down"] * (number - 1), "enter")
    await user.until(lambda: user.app.main_screen.lesson)
    return user.app.main_screen.lesson.progress


async def test_hint_skip_and_back(workbench):
    async with workbench() as user:
        await user.press("n")
        await user.sees("No lesson is open")
        progress = await start(user, 1)
        await user.press(*"nn", "i")
        await user.sees("Hint: n skips")
        await user.press("2", "enter", "i")
        await user.sees("Hint: Each press adds")
        await user.press("enter", "2", "enter")
        await user.sees("Right: The lynx's.")
        await user.press("i")
        await user.sees("Which average will rise?")
        await user.press("n", "N")
        await user.sees("Your turn: Hold Right until a")
        assert (progress.done, user.state.setup.model.values["a"]) == (False, 0.55)


async def test_own_work_is_untouched_and_comes_back(workbench, tmp_path):
    path = tmp_path / "mine.trapline"
    async with workbench("textbook") as user:
        await user.press("right")
        user.app.autosave.save_as(path)
        await user.press("right")
        mine = user.state.setup
        await start(user, 2)
        saved = path.read_bytes()
        await user.press(*"nn", "right", "S")
        await user.sees("Sessions wait")
        user.app.autosave.save()
        assert path.read_bytes() == saved
        await user.press("f", "Q")
        assert user.state.setup is mine and not user.state.busy
        await user.press("u")
        mine = user.state.setup
        assert mine.model.values["a"] == 0.5775
        await start(user, 2)
        await user.press("n")
    assert load_session(path).setups[0].model == mine.model


async def test_a_lesson_waits_for_a_search(workbench):
    async with workbench() as user:
        await user.press("f", "9", "enter")
        await user.sees("Work is still running")
        assert user.state.search and user.app.main_screen.lesson is None


async def test_random_keys_and_sizes_never_break_a_lesson(workbench):
    chance = random.Random(7)
    keys = [*"nnNiivzpyhu<9[]tE12W", "tab", "enter", "escape", "escape", "down", "right"]
    async with workbench() as user:
        mine = user.state.setup
        await start(user, 2)
        for _ in range(6):
            await user.press(*chance.choices(keys, k=10))
            await user.pilot.resize_terminal(chance.randint(30, 130), chance.randint(10, 42))
        await user.press("escape", "escape", "escape", "Q")
        assert user.app.is_running and user.app.main_screen.lesson is None
        assert user.state.setup.whole is mine.whole


async def test_the_headline_leaves_the_turn_to_the_student(workbench):
    async with workbench(size=(120, 40)) as user:
        await start(user, 2)
        await user.press(*"nn" * 4)
        assert "counter-clockwise" not in user.screen.lower()
        await user.press("n")
        await user.sees("Which way do its living animals turn?")
        assert "The error is" in user.screen
        assert user.screen.lower().count("counter-clockwise") == 1  # The choice.


async def test_a_teachers_lesson_takes_words_and_the_recap_hands_in(running_app, tmp_path):
    path = tmp_path / "why.lesson"
    path.write_text(
        'version = 1\ntitle = "Why"\nsummary = "Say why."\n[[step]]\ntitle = "Why"\n'
        'setup = "trapline simulate sir flu"\ntext = "An outbreak."\nask = "Why did it end?"\n'
    )
    async with running_app(workbench_with(read_lesson(path))) as user:
        await user.sees("Why did it end?")
        await user.press(*"few left", "enter")
        await user.sees("You said: few left")
        await user.press("n", "W")
        await user.sees("Your name")
        await user.press("escape")
        assert user.app.main_screen.page.list.cursor == len(all_lessons()) - 1
        await user.press("W")
        await user.sees("Your name")


TYPED = """
version = 1
title = "Typed"
[[step]]
title = "Big"
setup = "trapline simulate sir flu"
text = "A."
ask = "How many?"
answer = 2000.2
[[step]]
title = "Few"
text = "B."
ask = "How many equilibria?"
choices = ["0", "1", "2"]
answer = "2"
[[step]]
title = "So"
text = "C."
ask = "Is it so?"
choices = ["Yes", "No"]
answer = "Yes"
[[step]]
title = "Fitted"
text = "D."
ask = "What is beta?"
answer = "fit.parameters.beta"
"""


async def test_nothing_that_is_typed_is_dropped_or_taken_for_a_key(running_app, tmp_path):
    (path := tmp_path / "typed.lesson").write_text(TYPED)
    async with running_app(workbench_with(read_lesson(path))) as user:
        await user.sees("How many?")
        await user.press("n")
        await user.sees("Press n again to skip")
        await user.press("n")
        await user.sees("a) 0 b) 1 c) 2")
        await user.enter("2")
        await user.sees("Right: 2.")
        await user.press("n", "N")
        await user.sees("N again leaves this question")
        await user.press("backspace", *"yes", "enter")
        await user.sees("Right: Yes.")
        await user.press("n")
        user.app.post_message(events.Paste("−1,5\n"))
        await user.press("enter")
        await user.sees("To have your answer marked, press f.")
        await user.press("n", "down", "down", "enter")  # Go through it again.
        await user.sees("type a number, then enter")
        await user.enter("2e3 q")
        await user.sees("Type a number alone")
        assert "How many?" in user.screen and user.dialog == "MainScreen"
        await user.press("backspace", "enter")
        await user.sees("Right: 2000.")
        assert user.app.main_screen.lesson.progress.work.steps[3].given == -1.5
