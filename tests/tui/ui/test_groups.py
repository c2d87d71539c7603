"""A fit by group, from the command line and in the workbench."""

import json
from pathlib import Path

import pytest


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
