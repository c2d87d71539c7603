"""A map with an input, on the first page and from the command line."""

import json
from pathlib import Path

import numpy as np
import pytest

from trapline.data.storage.json_values import from_json_value, to_json_value
from trapline.engine import Record
from trapline.engine.problem.simulation import simulate_problem
from trapline.tui.state.plots import figures
from trapline.tui.state.sessions import _packed, _unpacked


@pytest.fixture(autouse=True)
def files(terminal):
    Path("m.model").write_text("input rain\nN(t+1) = g*N + rain\ng = 1\nN(0) = 1\n")
    rows = [f"{2000 + k},{1 + k * (k - 1) / 2},{k}" for k in range(12)]
    Path("d.csv").write_text("\n".join(["year,N,rain", *rows]))


@pytest.mark.parametrize("join", [(), ("nao",)])
async def test_a_map_is_drawn_in_steps_and_keeps_its_input(workbench, join):
    choice = {"series": ("N",), "years": "2000:2008", "join": join}
    async with workbench("d.csv", model="m.model", **choice) as user:
        await user.sees("explains over 99% of the variation in N")
        line = figures.series(user.state).layers[0]
        assert np.array_equal(line.y[::2], line.y[1::2]) and list(line.x[1:3]) == [2000.5] * 2
        records = {}
        saved = _packed(user.state.setup, records)
        saved = from_json_value(type(saved), to_json_value(saved))
        stored = [from_json_value(Record, to_json_value(each)) for each in records]
        assert simulate_problem(_unpacked(saved, stored).problem("peak")).error == 0


def test_a_mapped_input_survives_the_choice_of_series(trapline):
    Path("d.csv").write_text(Path("d.csv").read_text().replace("rain", "wet"))
    ran = trapline("simulate m.model d.csv --map rain=wet --series N --until 2020 --json")
    found = json.loads(ran.stdout)
    assert found["error"] == 0 and "rain ends at 2011" in found["warnings"][0]
