"""Every other page, and keys at random."""

import random

import pytest

from trapline.tui.analyses import NAMES
from trapline.tui.papers.catalogue import PAPERS
from trapline.tui.state.actions import ACTIONS
from trapline.tui.state.pages import PAGES

QUICK = {
    "fit": {"method": "local"},
    "intervals": {"replicates": "0", "only": "a"},
    "posterior": {"chains": "64", "draws": "20", "steps": "40"},
    "compare": {"models": "lotka-volterra,rosenzweig-macarthur", "starts": "4"},
}


def test_every_analysis_and_paper_has_a_page():
    assert {*NAMES, *PAPERS} <= PAGES.keys()


async def test_every_page_at_both_sizes(workbench):
    async with workbench("textbook") as user:
        for name, form in QUICK.items():
            user.state.set_form(name, form)
        for name in list(PAGES)[1:]:
            await user.press("]")
            assert user.state.page == name
            if name not in NAMES:
                continue
            if user.app.main_screen.page.analysis.divisible:
                await user.press("r")
            await user.until(lambda name=name: name in user.state.results)
            result = user.state.results[name]
            assert result.report, result.failure
            for figure in result.report.figures:
                assert all(axis.label or axis.ticks for axis in (figure.x, figure.y)), figure.title
            for table in result.report.tables:
                assert len(set(table.columns)) == len(table.columns), table.title
            await user.sees(" ".join(result.report.lead.split()[:4]))
        await user.pilot.resize_terminal(120, 40)
        for name in PAGES:
            await user.press("]")
            assert user.state.page == name
            if name in NAMES:
                report = user.state.results[name].report
                await user.sees(" ".join(report.lead.split()[:4]))
                await user.press("v")
                await user.sees(" ".join(report.figures[0].title.split()[:3]))
            elif name in PAPERS:
                await user.sees("r recomputes")


async def test_a_form_runs_its_analysis_again_and_refuses_bad_input(workbench):
    async with workbench("textbook") as user:
        await user.press("4", "4", "tab", "enter", *"soon", "enter")
        await user.sees("takes a number")
        await user.press("ctrl+u", *"7.25", "enter", "tab")
        await user.sees("Options: period 7.25")
        await user.sees("7.25 years")


async def test_a_long_analysis_shows_progress_and_stops(workbench):
    async with workbench("textbook") as user:
        user.state.set_form("compare", {"starts": "100000"})
        await user.press("3")
        assert user.state.form("compare")["models"].startswith("lotka-volterra,")
        await user.press("r")
        await user.sees("s stops lotka-volterra")
        await user.press("1")
        await user.sees("Running: compare")
        await user.press("s", "3")
        await user.sees("It was stopped")


async def test_a_row_of_a_paper_opens_its_analysis(workbench):
    async with workbench("textbook") as user:
        user.state.go("bulmer1974")
        await user.sees("share the ten-year cycle?")
        await user.press("r")
        await user.sees("Conclusions that hold")
        await user.pilot.resize_terminal(120, 40)
        claims = user.app.main_screen.page.list.claims
        place = next(n for n, c in enumerate(claims) if "cycle furs" in (c["command"] or ""))
        await user.press(*["down"] * place, "enter")
        await user.sees("cycle in furs")
        assert user.state.form("cycle") == {"period": "9.63"}
        await user.press("u", "8", "v")
        await user.sees("Fig. 1")
        assert user.state.setup.record.name == "textbook"


@pytest.mark.parametrize("seed", range(2))
async def test_random_keys_and_resizes(workbench, seed):
    chance = random.Random(seed)
    keys = [a.keys.split(",")[0] for a in ACTIONS.values() if a.id != "quit"]
    keys += ["escape"] * 14 + ["enter", "tab", "down", "up", "s"] * 3 + ["delete", "end", "é"]
    async with workbench("textbook") as user:
        for _ in range(32):
            await user.press(*chance.choices(keys, k=4))
            if chance.random() < 0.25:
                await user.pilot.resize_terminal(chance.randint(8, 190), chance.randint(3, 55))
        assert user.app.is_running and len(set(user.state.actions_taken)) > 10


async def test_the_posterior_fills_in_while_it_runs_and_keeps_that_when_stopped(workbench):
    async with workbench("textbook") as user:
        user.state.set_form("posterior", {"chains": "64", "draws": "10000"})
        user.state.go("posterior")
        await user.press("r")
        await user.sees("Still warming up")
        assert "posterior" in user.state.running
        user.state.stop()
        await user.sees("Stopped while")
