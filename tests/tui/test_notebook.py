import dataclasses
import inspect
import re
import subprocess
import sys
from functools import cache
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

from trapline import data, engine
from trapline.data import load
from trapline.data.records.catalogue import record_names
from trapline.engine import InputError, Record
from trapline.engine.core.notebook import Result
from trapline.tui import notebook

FLAG = re.compile(r"(?<![-\w])--[a-z]")
GROWTH = "dH/dt = r*H\nobserve hare = H\nH(0) = 30\nr = 0.01\n"
MODEL = engine.parse_model(GROWTH, "growth")
PELTS = load("leigh").between(1860, 1900)
ON_DATA = {
    "Simulation": lambda given: engine.simulate(MODEL, given),
    "Fit": lambda given: engine.fit(MODEL, given, method="local"),
    "Intervals": lambda given: engine.intervals(MODEL, given, only=["r"], replicates=0),
    "Posterior": lambda given: engine.posterior(MODEL, given, chains=64, draws=20, steps=40),
    "Sensitivity": lambda given: engine.sensitivity(MODEL, given),
    "Comparison": lambda given: engine.compare([MODEL, "lotka-volterra"], given, starts=1),
    "Forecast": lambda given: engine.forecast(given, models=[], families=["linear"], holdout=3),
    "Spectra": engine.spectrum,
    "Wavelet": engine.wavelet,
    "Synchrony": engine.synchrony,
    "Cycles": engine.cycle,
    "Structure": lambda given: engine.structure(given, max_order=2, replicates=0),
    "Threshold": lambda given: engine.threshold(given, replicates=0),
    "VarFit": engine.var,
}
OTHERS = {"Record": lambda given: given, "Dynamics": lambda _: engine.dynamics("lotka-volterra")}
PUBLIC = {name: getattr(module, name) for module in (engine, data) for name in module.__all__}
each_type = pytest.mark.parametrize("kind", [*ON_DATA, *OTHERS])


@cache
def result_of(kind):
    return (ON_DATA | OTHERS)[kind](PELTS)


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, text):
        self.text += text


def test_these_are_all_the_types_of_result():
    results = {n for n, each in PUBLIC.items() if Result in getattr(each, "__mro__", ())}
    assert results == {*ON_DATA, *OTHERS}


@each_type
def test_a_result_shows_itself(kind):
    result = result_of(kind)
    assert type(result) is PUBLIC[kind]
    assert repr(result).startswith(f"<{kind}") and 40 < len(repr(result)) < 600
    summary, page = result.summary(), Page(result._repr_html_())
    assert summary.splitlines()[0] in page.text and "table" in page.tags
    assert not FLAG.search(summary + page.text) and "\x1b" not in summary
    figure = result.plot()
    assert isinstance(figure, Figure) and all(axes.has_data() for axes in figure.axes)


@each_type
def test_a_frame_holds_numbers_as_numbers(kind):
    frame = result_of(kind).to_frame()
    assert frame.columns.is_unique and frame.select_dtypes("number").size
    words = frame.select_dtypes(exclude=["number", "bool"]).to_numpy().ravel()
    assert [word for word in words if re.match(r"[-<>≤≥ ]*\d", str(word))] == []


def test_frames_keep_every_digit():
    fit, scores = result_of("Fit"), result_of("Forecast")
    assert fit.to_frame().set_index("name")["value"].to_dict() == fit.parameters
    coverage = np.mean([each.coverage for each in scores.entrants["last"].scores.values()])
    assert scores.to_frame().set_index("model").loc["last", "coverage"] == coverage
    errors = result_of("Structure").series["hare"].orders.cv["linear"]
    row = result_of("Structure").to_frame().set_index("series").loc["hare"]
    assert (row["linear"], row["linear error"]) == (errors.argmin() + 1, errors.min())


def test_an_open_interval_ends_in_nan():
    model = engine.parse_model(GROWTH.replace("r*H", "(r + k)*H") + "k = 0.01")
    frame = engine.intervals(model, PELTS, only=["k"], replicates=20).to_frame()
    assert frame.columns.is_unique and set(frame.dtypes[1:]) == {np.dtype(float)}
    assert np.isnan(frame["profile low"][0])


def test_a_summary_is_what_the_command_prints(trapline, monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    ran = trapline("var leigh --years 1860:1900")
    printed, summary = " ".join((ran.stdout + ran.stderr).split()), result_of("VarFit").summary()
    assert "Warning:" in summary and repr(summary) == summary
    plain = [part for part in summary.split("\n\n") if "=" not in part and "`" not in part]
    assert len(plain) > 3 and all(" ".join(part.split()) in printed for part in plain)


@pytest.mark.parametrize("kind", ON_DATA)
def test_data_may_be_a_frame_or_a_path(kind, tmp_path):
    frame = pd.DataFrame({"Year": PELTS.time, **PELTS.series})
    frame.to_csv(tmp_path / "pelts.csv", index=False)
    for source in (frame, tmp_path / "pelts.csv"):
        pd.testing.assert_frame_equal(ON_DATA[kind](source).to_frame(), result_of(kind).to_frame())


@pytest.mark.parametrize("kind", ON_DATA)
def test_a_name_is_looked_up_among_the_records(kind):
    with pytest.raises(InputError, match="Did you mean 'leigh'"):
        ON_DATA[kind]("liegh")


def test_a_model_may_be_a_name_or_a_path(tmp_path):
    (path := tmp_path / "growth.model").write_text(GROWTH)
    assert engine.simulate(path, PELTS).error == result_of("Simulation").error
    named, loaded = ("sir", "flu"), (engine.load_model("sir"), load("flu"))
    assert engine.simulate(*named).error == engine.simulate(*loaded).error


def test_a_table_read_out_of_sight_gives_its_cautions_as_warnings():
    frame = pd.DataFrame({"year": [2000, 2001, 2002, 2003], "hare": [5, -999, 7, 9]})
    with pytest.warns(UserWarning, match="-999") as caught:
        engine.simulate(MODEL, frame)
    assert not FLAG.search(str(caught[0].message))


@pytest.mark.parametrize("name", PUBLIC)
def test_help_describes_every_argument_and_field(name):
    public = PUBLIC[name]
    if dataclasses.is_dataclass(public):
        names = [field.name for field in dataclasses.fields(public) if field.repr]
    else:
        names = inspect.signature(public).parameters if inspect.isfunction(public) else []
    words = re.findall(r"\w+", public.__doc__)
    assert not public.__doc__.startswith(f"{name}(")
    assert [each for each in names if each not in words and not each.startswith("_")] == []


@pytest.mark.parametrize("name", record_names())
def test_a_bundled_record_is_described_without_flags(name):
    assert not FLAG.search(load(name).summary())


@given(
    st.lists(st.sampled_from([-999.0, 0, 0.1, 3, 1e20, 2001]), min_size=1, max_size=4),
    st.lists(st.sampled_from(["year", "month", "time", "1900", " a,b"]), min_size=1, unique=True),
    st.sampled_from([("year", ""), ("step", ""), ("generation", ""), ("day", "2020-03-01")]),
)
def test_a_records_frame_is_read_back_the_same(time, names, clock):
    series = {name: [np.nan, *time[1:]] for name in names}
    record = Record(time, series, time_unit=clock[0], origin=clock[1])
    again = load(record.to_frame())
    assert (again.names, again.time_unit, again.origin) == (record.names, *clock)
    np.testing.assert_equal((again.time, again.series), (record.time, record.series))


def test_a_frame_that_was_changed_is_read_as_any_other():
    frame = PELTS.to_frame()
    assert load(frame[frame["year"] > 1890][["year", "lynx"]]).span == "1891–1900"
    assert load(frame.set_index("year")).span == PELTS.span
    assert load(frame.rename(columns={"hare": "prey"})).names == ("prey", "lynx")


def test_a_plot_is_in_the_datas_units_and_its_ticks_follow_its_limits():
    figure = PELTS.plot()
    (axes,) = figure.axes
    np.testing.assert_equal(axes.lines[0].get_data(), (PELTS.time, PELTS.series["hare"]))
    axes.set_xlim(1880, 1884)
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert [tick.get_text() for tick in axes.get_xticklabels()] == list(map(str, range(1880, 1885)))


def test_a_plot_without_matplotlib_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr(notebook, "find_spec", lambda name: None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        PELTS.plot()


def test_a_large_record_with_odd_names_stays_short_and_stays_text():
    name = "<b>x</b> & [red]y" + "z" * 20
    record = Record(range(500), {f"{name}{n}": np.ones(500) for n in range(40)}, name=name * 30)
    page = Page(record._repr_html_())
    assert "b" not in page.tags and name in page.text
    assert page.tags.count("td") < 700 and "488 of 500 rows are left out" in page.text
    assert len(repr(record)) < 600 and "[red]y" in record.summary()


def test_repr_survives_a_result_that_cannot_be_reported():
    assert repr(dataclasses.replace(result_of("Fit"), simulation=None)) == "<Fit>"


def test_importing_is_lazy_and_the_release_can_be_read(trapline):
    script = (
        "import sys, trapline.engine; assert 'numpy' not in sys.modules; import trapline.data; "
        "assert not {'pandas', 'scipy', 'rich', 'matplotlib', 'trapline.tui'} & set(sys.modules); "
        "print('trapline', trapline.data.__version__)"
    )
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert ran.stdout == trapline("--version").stdout == f"trapline {engine.__version__}\n"
