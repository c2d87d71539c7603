"""The first minute, one's own models, and a model without data, driven by keys and the mouse."""

import asyncio

import pytest
from textual import events

from trapline.engine import load_model
from trapline.tui.state.commands import command_on_screen
from trapline.tui.ui.base import typeahead
from trapline.tui.ui.dialogs.palette import palette
from trapline.tui.ui.pages.analysis import AnalysisPage


async def test_the_first_fit_keeps_cycling_and_the_closer_one_is_a_key_away(workbench):
    async with workbench() as user:
        assert "Do hares eat lynx?" in user.screen and "error" not in user.screen
        await user.press("f")
        await user.sees("✓ keeps cycling")
        assert "They need not" in user.screen
        lasting = user.state.fit
        assert "K the closest fit" in user.screen and lasting.error < 0.7
        assert command_on_screen(user.state).line.endswith("--starts 1 --sustained")
        for name in ("b", "m", "a1", "h1", "a2"):
            (row,) = (line[:26] for line in user.screen.splitlines() if f"┃{name} " in line)
            assert ("▲" in row) == (lasting.end.values[name] > lasting.start.values[name])
        await user.press("]")
        await user.sees("This fit was made with starts 1, sustained.")
        await user.press("]")
        await user.sees("✓ keeps cycling")
        await user.press("K")
        await user.sees("✗ collapses")
        assert user.state.fit.error < lasting.error and user.state.fit.form == {}
        await user.press("w")
        await user.sees("is below a thousandth")
        await user.press("enter")
        await user.until(lambda: user.state.fit is lasting)
        assert "It keeps cycling" in user.state.report("fit").lead
        user.state.set_form("intervals", {"loss": "log"})
        await user.sees("fitted under the peak loss")
        await user.press("<")
        assert "Do hares" not in user.screen
        for word, name in {
            "uncertainty": "How sure",
            "confidence": "How sure",
            "bootstrap": "How sure",
            "AIC": "Models",
            "residual": "Residuals",
            "save figure": "Export",
        }.items():
            assert palette(user.app).matching(word)[0].name == name


async def test_typed_models_are_listed_compared_and_offered_again(workbench, field_counts):
    async with workbench(field_counts) as user:
        await user.press("escape", "m", *"pred", "enter", "f2")
        await user.press("e", "f7", *"x'=r*k", "f5")
        assert user.app.screen.area.text == "x'=r*k\nr = 1\nk = 1\nx(0) = 1\n"
        await user.press("(", "escape", "down", "enter", "3", "r")
        await user.sees("Tick at least two")
        assert "[x] my-predator-prey" in user.screen
        flags = [each.flag for each in user.app.main_screen.page.form.fields.options]
        await user.press(*["down"] * flags.index("--lotka-volterra"), "space")
        await user.sees("The model lotka-volterra observes")
        await user.press("enter")
        user.state.set_form("compare", {**user.state.form("compare"), "starts": "1"})
        await user.press("r")
        await user.waits()
        ranking = user.state.report("compare").data["ranking"]
        assert sorted(ranking) == ["lotka-volterra", "my-predator-prey"]
        assert "--map lynx=Vole" in command_on_screen(user.state).line
        await user.press("1", "m", *"lotka", "enter")
        assert user.dialog == "MainScreen" and len(user.state.setup.pairs) == 2
    async with workbench(field_counts) as user:
        await user.sees("You have worked on field counts.csv before")
        await user.press("enter", "m")
        await user.sees("my-predator-prey-draft Not finished")
        assert "Prey H and predator P" in user.screen


async def test_a_model_file_opens_alone_and_follows_the_wheel_and_a_drag(workbench, tmp_path):
    (tmp_path / "mine.model").write_text(load_model("lotka-volterra").text)
    async with workbench(tmp_path / "mine.model", (120, 40)) as user:
        assert "mine, without data" in user.screen and "hare nullcline" in user.screen
        x, y = user.app.screen.query_one("Parameters").region.translate((8, 1)).offset

        async def mouse(*moves):
            for kind, dx in moves:
                user.app.post_message(kind(None, x + dx, y, 0, 0, 1, False, False, False))
                await user.pilot.pause()

        await mouse((events.MouseScrollUp, 0))
        await user.sees("grey: b was 0.028")
        await mouse((events.MouseDown, 0), *((events.MouseMove, n) for n in (2, 40)))
        await mouse((events.MouseUp, 40), (events.MouseMove, 3))
        assert user.state.setup.model.values["b"] == pytest.approx(0.028 * 1.05 * 1.02**40)
        await user.press("u")
        assert user.state.setup.model.values["b"] == pytest.approx(0.028 * 1.05)
        await user.press("T", "7", "enter", "f")
        await user.sees("This needs data")
        assert user.state.simulation.time[-1] == 7


async def test_the_loop_plays_beside_the_series_and_a_figure_is_labelled(workbench, tmp_path):
    async with workbench() as user:
        await user.press("a")
        await user.until(lambda: user.state.moment)
        await user.press("a")
        year = 1875 + round(28 * user.state.moment)
        assert f"Series, year {year}" in user.screen and f"◆{year}" in user.screen
        await user.press("v", "right")
        assert user.state.moment is None and user.state.actions_taken[-1] == "raise"
        await user.press(
            "x", "enter", *"a.svg", "tab", *"Pelts", "tab", "tab", "tab", *"9x6", "enter"
        )
        svg = (tmp_path / "a.svg").read_text()
        assert all(f">{text}<" in svg for text in ("Pelts", "year", "thousands of pelts"))


async def test_no_key_is_lost_while_a_page_loads(workbench, monkeypatch):
    async def slowly(self):
        await asyncio.sleep(0.3)

    monkeypatch.setattr(AnalysisPage, "on_compose", slowly, raising=False)
    monkeypatch.setattr(typeahead, "_LOOK_AGAIN", 0.01)
    async with workbench("textbook") as user:
        await user.press("F", "down", "down", "enter", "7", "enter", "3", "space", "1", "right")
        assert user.state.form("fit") == {"starts": "7"}
        assert "lotka-volterra" not in user.state.form("compare")["models"]
        assert user.state.actions_taken[-1] == "raise"


async def test_forecast_ticks_models_and_gives_each_its_match(workbench, field_counts):
    async with workbench("textbook") as user:
        await user.press("3", "3")
        await user.sees("[x] lotka-volterra")
        assert user.state.form("forecast") == {}
        await user.press("space")
        assert user.state.form("forecast") == {"models": "none"}
        assert "[ ] lotka-volterra" in user.screen
    async with workbench(field_counts) as user:
        await user.press("escape", "m", *"new logistic", "enter", "f2", "3", "3")
        await user.sees("[ ] my-logistic")
        flags = [each.flag for each in user.app.main_screen.page.form.fields.options]
        await user.press("space", *["down"] * flags.index("--lotka-volterra"), "space")
        await user.sees("The model lotka-volterra observes")
        await user.press("enter")
        quick = {"starts": "1", "holdout": "2", "families": "mean"}
        user.state.set_form("forecast", {**user.state.form("forecast"), **quick})
        await user.press("r")
        await user.waits()
        assert {"lotka-volterra", "my-logistic"} <= set(
            user.state.report("forecast").data["models"]
        )
