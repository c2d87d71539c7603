"""The first page and its dialogs, driven by keys."""

import csv
import json

import pytest

from trapline.engine import load_model
from trapline.tui.state.actions import ACTIONS
from trapline.tui.ui.base.settings import read_settings, settings_path

SIZES = pytest.mark.parametrize("size", [(80, 24), (120, 40)])


def curves(screen):
    return sum("\u2801" <= character <= "\u28ff" for character in screen)


@SIZES
async def test_a_newcomer_scatters_searches_stops_edits_and_quits(workbench, size):
    async with workbench(size=size) as user:
        await user.sees("The model explains 70% of the variation in hare and 84% in lynx")
        assert curves(user.screen) > 50 and "f Fit" in user.screen and "q Quit" in user.screen
        assert ("Phase" in user.screen) == (size == (120, 40))
        await user.press("j")
        scattered = user.state.simulation.error
        await user.press("l")
        await user.sees("moved")
        await user.press("s")
        await user.waits()
        assert user.state.fit.error < scattered
        errors = user.state.trace.errors
        assert (errors[1:] <= errors[:-1]).all()
        await user.press("enter", *"2.5", "enter")
        assert user.state.setup.model.values["b"] == 2.5
        await user.press("q")
        assert user.app.return_value == "quit"


async def test_a_stalled_line_search_offers_to_scatter(workbench):
    async with workbench() as user:
        await user.press("l")
        await user.sees("J scatters the values and searches")
        assert "stalled" in user.screen
        await user.press("J", "q")
        await user.sees("Leave it running")
        await user.press("enter")
        assert user.app.return_value == "quit"


async def test_a_file_is_opened_modelled_fitted_and_kept(workbench, field_counts):
    async with workbench() as user:
        await user.press("o", *"field", "enter")
        await user.sees("2 series in 21 rows")
        await user.press("enter")
        await user.sees("hare is < [red]Fox[/] > a guess")
        assert user.state.simulation is None
        await user.press("right", "enter")
        assert user.state.setup.pairs == {"hare": "Vole", "lynx": "[red]Fox[/]"}
        await user.press("m", *"new", "enter", *"k = 2 m ")
        await user.sees("Line 1, column")
        assert user.app.screen.area.error_at[0] == 0
        await user.press("f2")
        assert user.dialog == "Editor" and user.state.draft.text.startswith("k = 2 m")
        await user.press("home", "#", "f3", *"mine", "enter", "f2")
        await user.sees("mine on field counts")
        assert user.state.setup.model == load_model("mine.model") and user.state.draft is None
        await user.press("L")
        await user.sees("explain the checks")
        assert user.state.fit.error == pytest.approx(0.35028, abs=1e-5)
        await user.press("S", "enter")
    async with workbench("field-counts.trapline", (120, 40)) as user:
        await user.sees("keeps cycling")
        assert user.state.fit.error == pytest.approx(0.35028, abs=1e-5)
        assert "[red]Fox[/]" in user.screen


async def test_the_race_verdict_history_and_exports(workbench, tmp_path):
    async with workbench("textbook", (120, 40)) as user:
        await user.press("L")
        await user.waits()
        await user.press("u", "f")
        await user.waits()
        await user.sees("✓ keeps cycling")
        for title in ("Residuals", "Spectrum", "Error by step", "Starts, sorted"):
            await user.press("v")
            assert title in user.screen and "Series" in user.screen
        await user.press("x", *"values", "enter", *"v.csv", "enter")
        assert len(list(csv.reader((tmp_path / "v.csv").read_text().splitlines()))) == 22
        await user.press("x", *"result", "enter", *"r", "enter")
        assert json.loads((tmp_path / "r.json").read_text())["error"] == user.state.fit.error
        await user.press("x", "enter", *"s.svg", "enter")
        assert "<svg" in (tmp_path / "s.svg").read_text()
        await user.press("x", *"result", "enter", *"v.csv", "enter")
        await user.sees("v.csv exists")
        await user.press("escape", "c")
        assert user.app.clipboard == "trapline fit lotka-volterra textbook"
        await user.press("enter", "enter")
        assert (tmp_path / "repeat.sh").read_text().startswith(user.app.clipboard)
        await user.press("h", "down", "space", "h")
        await user.sees("fit 1")
        await user.press("h", "enter")
        assert user.state.fit is user.state.history[0] and user.state.page == "live"


async def test_values_are_nudged_fixed_and_bounded(workbench):
    async with workbench("textbook") as user:
        before = user.screen
        await user.press("down", "right", "space", "down", "b", *"2:1", "enter")
        await user.sees("leave no room")
        await user.press("ctrl+u", *"0:1", "enter")
        b, c = map(user.state.setup.model.parameter, "bc")
        assert (b.value, b.fixed, c.bounds) == (pytest.approx(0.028 * 1.05), True, (0, 1))
        assert "fixed" in user.screen and user.screen != before
        await user.press(*"uuu")
        assert user.state.setup.model == load_model("lotka-volterra")
        assert user.state.actions_taken == ["raise", "fix", "bounds", "undo", "undo", "undo"]


@SIZES
async def test_plots_are_read_zoomed_and_extended(workbench, size):
    async with workbench(size=size) as user:
        await user.press("z", "right", "right")
        await user.sees("year 1876: hare")
        assert "Parameters" not in user.screen
        await user.press("+", "g")
        await user.sees("zoomed ×2 · log")
        assert "1900" not in user.screen
        await user.press("0", "y")
        await user.sees("1940")
        await user.press("v")
        await user.sees("data clockwise, model too")
        await user.press("z", "p")
        await user.sees("─ H ── L ── C ── T")


async def test_data_are_chosen_beside_their_source(workbench):
    async with workbench(size=(120, 40)) as user:
        await user.press("d")
        await user.sees("Source: Leigh")
        await user.press("enter", *"3000:", "enter")
        await user.sees("No rows of leigh")
        await user.press("ctrl+u", *"1880:1890", "enter", "down", "space", "down", "down", "right")
        setup = user.state.setup
        assert (setup.record.span, setup.record.names) == ("1880–1890", ("lynx",))
        assert setup.choice.transform == "none"


async def test_a_file_that_is_misread_is_corrected_in_its_preview(workbench, tmp_path):
    (tmp_path / "odd.txt").write_text(
        "year!hare\n" + "".join(f"{1900 + n}!{n + 1}\n" for n in range(9))
    )
    async with workbench(tmp_path / "odd.txt") as user:
        await user.sees("How odd.txt was read")
        await user.press("tab", "down", "down", "enter", "!", "enter", "tab", "enter")
        assert user.state.setup.record.series["hare"].tolist() == list(range(1, 10))


async def test_single_records_are_counted_from_their_preview(workbench, tmp_path):
    rows = "".join(f"{year}-05-0{n},vole\n" for year in (2001, 2002) for n in range(1, year - 1998))
    (tmp_path / "caught.csv").write_text("date,species\n" + rows)
    async with workbench(tmp_path / "caught.csv") as user:
        await user.sees("could not be read")
        await user.press("tab", "end", "right", "tab", "enter")
        assert user.state.setup.record.series["vole"].tolist() == [2, 3]


async def test_the_mouse_works(workbench):
    async with workbench(size=(120, 40)) as user:
        await user.pilot.click("Parameters", (3, 2))
        assert user.state.selected == "a1"
        await user.pilot.click("Plot#series", (25, 8))
        await user.sees("year 188")
        await user.pilot.click("PageBar", (user.screen.split("\n")[1].index("History"), 0))
        await user.sees("There are no fits yet")
        await user.pilot.click("KeyBar", (user.screen.split("\n")[-1].index("Help"), 0))
        await user.sees("Every fit of this session")


async def test_the_palette_holds_every_action_and_finds_its_place(workbench):
    async with workbench("textbook") as user:
        await user.press("h", "ctrl+p")
        listed = {entry.detail for entry in user.app.screen.list.entries}
        wanted = [
            a for a in ACTIONS.values() if a.scope != "editor" and a.id[:4] not in ("tab_", "pale")
        ]
        assert {action.help for action in wanted} <= listed
        await user.enter("raise")
        await user.until(lambda: user.state.setup.model.values["a"] > 0.55)
        assert user.state.page == "live"


async def test_keys_and_theme_come_from_the_config_file(workbench):
    settings_path().parent.mkdir(parents=True)
    settings_path().write_text(
        'theme = "light"\n[keys]\nscatter = "w"\nraise = "f5"\nundo = "f"\nfits = "k"'
    )
    assert len(read_settings().errors) == 2
    async with workbench("textbook") as user:
        await user.press("j", "right")
        assert user.state.actions_taken == []
        await user.press("w", "f5", "u")
        assert user.state.actions_taken == ["scatter", "raise", "undo"]
        assert user.app.key("checks") == ":checks" and not user.app.current_theme.dark
        await user.press("t")
        assert user.app.current_theme.dark


async def test_ascii_alone_and_no_colour(workbench, monkeypatch):
    monkeypatch.setenv("LC_ALL", "C")
    monkeypatch.setenv("NO_COLOR", "1")
    async with workbench(size=(120, 40)) as user:
        for keys in (["j"], ["?"], ["escape", "e", "α"], ["escape"], ["down", "enter", "o"]):
            await user.press(*keys)
            strips = user.app.screen._compositor.render_strips()
            styles = {segment.style for strip in strips for segment in strip if segment.style}
            assert user.screen.isascii()
            assert all(c is None or c.is_default for s in styles for c in (s.color, s.bgcolor))


async def test_a_lesson_leaves_a_plot_at_80_by_24(workbench):
    async with workbench() as user:
        await user.press("9", "enter")
        await user.sees("Your turn")
        await user.until(lambda: curves(user.screen) > 30)
        assert "q Quit" in user.screen


async def test_a_plot_names_its_keys_while_it_has_the_focus(workbench):
    async with workbench("textbook") as user:
        await user.press("tab")
        await user.sees("+ - zoom")
        await user.press("tab")
        assert "+ - zoom" not in user.screen
