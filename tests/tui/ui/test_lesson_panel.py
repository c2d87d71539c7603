"""Hints, skipping, going back and leaving; and the user's own work through all of it."""

import random

from trapline.tui.lessons.catalogue import all_lessons
from trapline.tui.lessons.lesson import read_lesson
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
        await user.press("n", "i")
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
        await user.press("n", "right", "S")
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
        await user.press(*"nnnn")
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
