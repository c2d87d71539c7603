"""Coming back to a model, or to its file, finds things as they were left."""

import math
from pathlib import Path

from trapline.tui.ui.dialogs.palette import palette

GROWTH = "dN/dt = r*N\nr = 0.5\nN(0) = 3\n"
ALGA, ROTIFER = "Chlamydomonas reinhardtii (cells per ml)", "Brachionus calyciflorus (per ml)"


def counts(first, second):
    rows = (f"{t},{500 / (1 + 49 * 0.7**t):.0f},{500 / (1 + 49 * 0.5**t):.0f}" for t in range(12))
    Path("counts.csv").write_text("\n".join([f"day,{first},{second}", *rows]))
    return Path("counts.csv").absolute()


async def test_a_model_comes_back_with_its_match_and_its_checks(workbench):
    async with workbench(counts("cold", "warm")) as user:
        await user.press("escape", "m", *"new logistic", "enter", "f2", "M", "right", "enter", "L")
        await user.waits()
        fit = user.state.fit
        await user.press("m", *"new delay", "enter", "f2")
        assert user.state.fit is None
        await user.press("m", *"my-logistic", "enter")
        assert user.state.setup.pairs == {"cold": "warm"} and user.state.fit is fit
        assert "w explain the checks" in user.screen
        await user.press("e", "f4", "2", "enter", "f2")
        assert user.state.setup.model.name != "my-logistic" and user.state.fit is fit
        await user.press("3")
        await user.sees("[x] my-delay")
        await user.press("3")
        await user.sees(f"[x] {user.state.setup.model.name}")
        assert "[x] lotka-volterra" not in user.screen
        quick = {"starts": "1", "holdout": "2", "families": "mean"}
        user.state.set_form("forecast", {**user.state.form("forecast"), **quick})
        await user.press("r")
        await user.waits()
        assert user.state.report("forecast").data["models"][user.state.setup.model.name]["leak"]


async def test_a_model_file_offers_its_session_and_says_what_differs(workbench):
    (path := Path("m3.model").absolute()).write_text(GROWTH)
    async with workbench(path) as user:
        assert user.dialog == "MainScreen" and user.state.models.unsaved() == ""
        await user.press("e", "end", "*", "f2")
        assert "Line 1" in user.screen and "Mend the fault" in user.screen
        await user.press("2", "f2", "m", *"hlct", "enter")
        assert user.state.models.unsaved().endswith("m3 are in the session, but not in m3.model.")
    async with workbench(counts("N", "P"), model=str(path)) as user:
        await user.sees("You have worked on m3.model before")
        await user.press("enter")
        assert "r*N*2" in user.state.models.entries[0].text and "on disk" not in user.screen
    path.write_text(GROWTH.replace("0.5", "0.6"))
    async with workbench() as user:
        await user.press("o", *"m3.model", "enter")
        await user.sees("You have worked on m3.model before")
        await user.press("enter")
        await user.sees("m3.model has changed on disk")


async def test_long_names_are_shortened_before_any_is_left_out(workbench):
    rows = (f"{t},{9 + 5 * math.cos(t / 2)},{9 + 5 * math.sin(t / 2)}" for t in range(30))
    Path("pond.csv").write_text("\n".join([f"day,{ALGA},{ROTIFER}", *rows]))
    async with workbench("pond.csv", (120, 40)) as user:
        await user.press("escape", "m", *"new input", "enter")
        await user.sees("error ")
        await user.press("f2")
        assert user.dialog == "MainScreen" and user.state.setup.input_series == {"driver": ROTIFER}
        await user.press("m", *"new pred", "enter", "f2")
        card = user.app.screen.query_one("Card#data").text.plain
        assert "Chlamydomonas" in card and "Brachionus" in card and "x nullcline" in user.screen
        await user.pilot.resize_terminal(80, 24)
        await user.press("a", "a")
        assert " more" not in user.screen and user.screen.count("Brach") >= 2
        assert "leads in the data" in user.screen
        await user.press("v", "space")
        await user.sees("fixed")


WORDS = {
    "isocline": "Live",
    "phase portrait": "Live",
    "carrying capacity": "new logistic",
    "functional response": "Equations",
    "lyapunov": "Dynamics",
    "detrend": "Cycle",
    "pva": "Simulate",
    "parasitoid": "nicholson-bailey",
}


async def test_the_palette_knows_an_ecologists_words(workbench):
    async with workbench("textbook") as user:
        found = {word: palette(user.app).matching(word)[0].name for word in WORDS}
        assert found == WORDS


async def test_compare_asks_about_a_match_from_an_unticked_model_that_clashes(workbench, tmp_path):
    rows = "".join(f"{day},{2 + day},{2 + 3 * day}\n" for day in range(8))
    (tmp_path / "flasks.csv").write_text("day,cold,warm\n" + rows)
    for name, rate in (("a", "r*N"), ("b", "r"), ("c", "r/N")):
        (tmp_path / f"{name}.model").write_text(f"N' = {rate}\nN(0) = 2\nr = 1\n")
    async with workbench("flasks.csv", model="a.model") as user:
        await user.press("enter", "m", *"b.model", "enter", "M", "right", "enter", "3")
        assert user.state.setup.pairs == {"N": "warm"}
        page = user.app.main_screen.page
        flags = [each.flag for each in page.form.fields.options]
        await user.press("space", *["down"] * flags.index("--a"), "space", "home")
        await user.press(*["down"] * flags.index("--c.model"), "space")
        await user.sees("The model c observes N")
