import subprocess
import sys

import numpy as np
import pytest

from trapline.data import load
from trapline.data.records.catalogue import FOLDER, bundled, record_names


@pytest.mark.parametrize("name", record_names())
def test_every_record_says_what_it_is_and_where_it_came_from(name):
    record = bundled(name)
    assert record.name == name
    assert record.title and record.unit and record.cautions
    assert "not under Trapline's licence" in record.source


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.csv")), ids=lambda path: path.stem)
def test_the_file_reader_agrees_with_the_catalogue(path):
    record, read = bundled(path.stem), load(path)
    np.testing.assert_equal((read.time, read.series), (record.time, record.series))
    assert read.cautions == ()


def test_leigh_has_the_published_span_and_ends():
    record = load("leigh")
    assert record.span == "1847–1903"
    assert record.series["hare"][[0, -1]].tolist() == [21, 45]


def test_hudson_bay_is_viks_pair():
    record = bundled("hudson-bay")
    hare, lynx = record.series["hare"], record.series["lynx"]
    assert np.log(hare[record.time < 1905]).mean() == pytest.approx(0, abs=1e-12)
    assert np.nanmean(np.log(hare[record.time >= 1905])) == pytest.approx(0, abs=1e-12)
    assert record.time[np.isnan(lynx)].tolist() == [*range(1849, 1897), 1914]
    assert lynx[-1] == 149 + 194


def test_a_csv_is_read_without_the_slow_imports():
    code = (
        f"import sys, trapline.data as data; data.load({str(FOLDER / 'leigh.csv')!r}); "
        "print({'pandas', 'scipy', 'python_calamine'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
