"""Lessons on the real screen: answering, the plot in front, the place kept, and handing in."""

from dataclasses import replace
from pathlib import Path

from textual import events

from trapline.tui.lessons.catalogue import find_lesson
from trapline.tui.lessons.hand_in import read_hand_in
from trapline.tui.lessons.saved import load_work, new_work, save_work
from trapline.tui.ui.lifetime import workbench_with


def roomy(user, plot):
    """Whether all of the panel is on screen, under a plot that has room."""
    panel = user.app.main_screen.lesson
    whole = " ".join(panel.text.plain.split()) in " ".join(user.screen.split())
    return whole and panel.outer_size.height <= 7 and plot.size.height >= 14


async def test_a_lesson_is_left_taken_up_and_handed_in(running_app):
    lesson = find_lesson("noise")
    async with running_app(workbench_with(lesson)) as user:
        await user.sees("type a number, then enter")
        assert roomy(user, user.app.main_screen.page.plots.plots["series"])
        await user.enter("9")
        await user.sees("Too high: you said 9")
        await user.press("n", "enter")
        await user.sees("Choose first")
        await user.press(*"no", "enter")
        await user.sees("Right: No.")
        await user.press("n", "q")
    async with running_app(workbench_with(None)) as user:
        await user.sees("at step 3 of 7")
        await user.press(*["down"] * 9, "enter")
        screen = user.app.main_screen
        await user.until(lambda: screen.maximized and roomy(user, screen.maximized))
        assert screen.maximized.figure.title == "Spectrum of site_b"
        await user.press("v")
        await user.sees("E to answer")
        await user.press("E", "2", "enter")
        await user.sees('Not so: the answer is "No"')
        await user.press("n", *"nn" * 4)
        await user.sees("Random numbers peak about every third year")
        await user.sees("answered 3 of 7 questions. Right: 1 of 3.")
        await user.press("enter")
        await user.enter("Åsa [b]")
        await user.press("enter")
        await user.sees("Wrote")
        handed = read_hand_in(Path("noise-Åsa-b.txt"))
        assert handed.student == "Åsa [b]"
        assert [step.given for step in handed.steps[:4]] == [9, "No", "Yes", None]
        await user.press("enter")
        await user.until(lambda: user.dialog == "Recap")
        await user.press("escape", "delete", "down", "enter")
        await user.sees("1/7 Count the peaks")
        assert screen.lesson.progress.asking


async def test_the_paradox_shows_the_datas_own_loop_and_takes_words(workbench):
    async with workbench(size=(120, 40)) as user:
        await user.press("9", "down", "enter", *"nn")
        await user.sees("Which rises first")
        plot = user.app.main_screen.page.plots.plots["phase"]
        assert [layer.label for layer in plot.figure.layers if layer.kind == "path"] == ["data"]
        assert "1884" in user.screen and "Parameters" not in user.screen
        await user.press(*"nn" * 3, "n", *"nn", "n")
        await user.enter("[red]q, n and Q[/]")
        await user.sees("You said: [red]q, n and Q[/]")
        await user.sees("Odum's chirality is +0.06")


async def test_words_are_never_taken_as_keys_and_never_lost(running_app):
    lesson = find_lesson("extinction")
    save_work(lesson, replace(new_work(lesson), place=5))
    async with running_app(workbench_with(lesson), (120, 40)) as user:
        await user.sees("6/7")
        await user.press(*"nnquite, Ni?")  # The first keys turn to the question, in one burst.
        await user.sees("Answer: quite, Ni?")
        screen = user.app.main_screen
        await user.until(lambda: screen.maximized and "Risk" in screen.maximized.figure.title)
        assert "q Quit" not in user.screen
        await user.press("escape", *"nn")
        await user.sees("Typed, but not given with Enter: quite, Ni?")
        await user.press("escape")
        await user.sees("q Quit")
    save_work(lesson, replace(load_work(lesson), finished=False))
    async with running_app(workbench_with(lesson)) as user:
        await user.sees("Answer: quite, Ni?")
        await user.press("backspace", "left", "backspace", "end")
        user.app.post_message(events.Paste(" think\nso" + " very" * 150))
        await user.until(lambda: user.app.main_screen.maximized and "very" in user.screen)
        assert user.app.main_screen.lesson.outer_size.height <= 8
        await user.press("enter")
        await user.sees("You said: quite, i think so very")
        assert roomy(user, user.app.main_screen.maximized)
    assert load_work(lesson).steps[-1].given == "quite, i think so" + " very" * 150


async def test_the_plot_that_a_conclusion_speaks_of_fills_the_page(running_app):
    lesson = find_lesson("paradox")
    save_work(lesson, replace(new_work(lesson), place=4))
    async with running_app(workbench_with(lesson), (120, 40)) as user:
        await user.sees("Press p")
        await user.press("p")
        screen = user.app.main_screen
        await user.until(lambda: screen.maximized and screen.maximized.size.width > 110)
        assert screen.maximized.figure.title == "Populations"
        assert "counter-clockwise" not in user.screen  # The next step asks that.
        await user.press("escape", "right")
        await user.sees("b was")
        await user.press("n", "1", "enter")
        await user.until(lambda: screen.maximized and screen.maximized.id == "orbit")
        await user.press("n", "left")
        await user.sees("r2 was")
