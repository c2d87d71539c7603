"""A fit by group, from the command line and in the workbench."""

import json
from pathlib import Path

import pytest

from trapline.data.storage.json_values import from_json_value, to_json_value
from trapline.engine import InputError
from trapline.engine.problem.simulation import simulate_problem
from trapline.tui.state.commands import command_on_screen
from trapline.tui.state.sessions import _packed, _unpacked


@pytest.fixture(autouse=True)
def files(terminal):
    Path("m.model").write_text("N(t+1) = g*N\ng = 1.2 each\nN(0) = 3\n")
    rows = [f"{k},{vat},{2 * g**k}" for vat, g in (("red", 1.1), ("b=2", 1.5)) for k in range(8)]
    Path("d.csv").write_text("\n".join(["day,vat,cells", *rows]))


def test_a_fit_is_drawn_side_by_side_and_can_be_used_again(trapline):
    data = "d.csv --by vat --map N=cells"
    shown = trapline(f"fit m.model {data} --method local --out f.json --out f.model").stdout
    assert "g differs among the groups" in " ".join(shown.split())
    assert ["red", "b=2"] in [line.split() for line in shown.splitlines()]
    found = json.loads(Path("f.json").read_text())
    assert found["groups"]["b=2"]["parameters"] == pytest.approx({"g": 1.5, "N0": 2}, rel=1e-4)

    def error(words):
        return json.loads(trapline(f"simulate {words} --json").stdout)["error"]

    assert error(f"f.model {data}") == error(f"m.model {data} --from f.json") == found["error"]
    assert error(f"m.model {data} --set N0=2 --set g=1.1 --set g[b=2]=1.5") < 1e-9


async def test_the_workbench_fits_by_group_and_keeps_the_values(workbench):
    Path("d.csv").write_text(Path("d.csv").read_text().replace("cells", "N"))
    async with workbench("d.csv", model="m.model", by="vat") as user:
        await user.sees("8% in b=2")
        assert "--by vat" in command_on_screen(user.state).line
        await user.press("f")
        await user.sees("The model explains over 99%")
        records = {}
        saved = _packed(user.state.setup, records)
        saved = from_json_value(type(saved), to_json_value(saved))
        again = _unpacked(saved, list(records)).problem("peak")
        assert again.model.values["g[red]"] == pytest.approx(1.1, rel=1e-4)
        assert simulate_problem(again).error < 1e-3


async def test_a_model_that_needs_groups_opens_with_each_series_as_one(workbench):
    Path("wide.csv").write_text("day,cold,warm\n0,2,2\n1,3,4\n2,4,8\n3,5,16\n")
    async with workbench("wide.csv", model="m.model") as user:
        await user.sees("g[warm]")
        assert user.dialog == "MainScreen"


def test_no_command_drops_the_groups_once_their_file_has_gone(state_on):
    Path("d.csv").write_text(Path("d.csv").read_text().replace("cells", "N"))
    Path("wide.csv").write_text("day,cold,warm\n0,2,2\n1,3,4\n2,4,8\n3,5,16\n")
    long, wide = (
        state_on("d.csv", "m.model", by="vat"),
        state_on("wide.csv", "m.model", by="series"),
    )
    for name in ("d.csv", "wide.csv"):
        Path(name).unlink()
    assert "--by series" in command_on_screen(wide).line
    with pytest.raises(InputError, match="would lose their groups"):
        command_on_screen(long)
