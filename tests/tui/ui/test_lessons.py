"""Lessons on the real screen: answering, the plot in front, the place kept, and handing in."""

from pathlib import Path

from trapline.tui.lessons.catalogue import find_lesson
from trapline.tui.lessons.hand_in import read_hand_in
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
        await user.press("left", "enter")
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
        await user.press(*"nnnnn")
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
        await user.press("9", "down", "enter", "n")
        await user.sees("Which animal peaks first?")
        plot = user.app.main_screen.page.plots.plots["phase"]
        assert [layer.label for layer in plot.figure.layers if layer.kind == "path"] == ["data"]
        assert "1884" in user.screen and "Parameters" not in user.screen
        await user.press(*"nnnnnn", "enter")
        await user.enter("[red]q, n and Q[/]")
        await user.sees("You said: [red]q, n and Q[/]")
        await user.sees("Odum's chirality is +0.06")
