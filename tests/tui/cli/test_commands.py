import io
import json
import shlex
import sys
from dataclasses import replace
from types import SimpleNamespace

import pytest

from trapline.engine import WorkError
from trapline.tui.analyses import analysis
from trapline.tui.analyses.data import report as data
from trapline.tui.cli import commands, messages
from trapline.tui.commandline.command import parser_for
from trapline.tui.report.content import Report


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def doing(monkeypatch):
    """Put other work behind `trapline data`."""
    return lambda run: monkeypatch.setattr(data, "ANALYSIS", replace(data.ANALYSIS, run=run))


def raising(error):
    def run(inputs, options):
        raise error

    return run


def test_the_overview_lists_every_command_within_80_columns(trapline):
    status, text, _ = trapline("--help")
    assert status == 0
    assert all(f"\n  {name} " in text for name in commands.COMMANDS)
    assert max(map(len, text.splitlines())) <= 80
    assert trapline("--version").stdout.startswith("trapline 1.")


@pytest.mark.parametrize("name", commands.COMMANDS)
def test_each_command_has_help_with_an_example(trapline, name):
    status, text, _ = trapline(f"{name} --help")
    assert (status, text) == trapline(f"help {name}")[:2]
    assert text.startswith(f"usage: trapline {name}")
    assert "Example:\n  trapline" in text


@pytest.mark.parametrize("name", commands.ANALYSES)
def test_each_example_parses(name):
    parser, example = parser_for(analysis(name)), shlex.split(analysis(name).example)
    parser.parse(example[2:])
    assert example[:2] == ["trapline", name]
    assert isinstance(parser.options(analysis(name).options), analysis(name).options)


@pytest.mark.parametrize(
    ("command", "cure"),
    [
        ("fti hlct leigh", "Did you mean 'fit'?"),
        ("data leigh --yeras 1:2", "Did you mean --years?"),
        ("fit hlct leigh --iter 3", "Did you mean --iterations?"),
        ("--json data leigh", "Options follow the command"),
        ("fit hlct", "needs MODEL and DATA, as in: trapline fit"),
        ("data leigh hare", "Did not expect 'hare'"),
        ("data leigh --years", "needs a value: --years A:B"),
        ("data leigh --years --json", "needs a value"),
        ("data leigh --json=yes", "--json"),
        ("data --years 1:2", "--years applies to DATA"),
        ("models --set b=1", "--set applies to MODEL"),
        ("cycle leigh --jobs 2", "no option --jobs"),
        ("fit hlct leigh --jobs 0", "at least 1"),
        ("fit hlct leigh --map hare", "as in hare=Prey"),
        ("cycle leigh --out c.model", "gives no model"),
        ("reproduce deng2019", "Did you mean 'deng2018'?"),
        ("data '\x1b[2J'", r"'\x1b[2J'"),
        ("", "needs a terminal"),
        ("leigh --model hlct", "trapline --help"),
        ("learn paradox", "needs a terminal"),
    ],
)
def test_bad_input_gives_status_2_and_the_cure(trapline, command, cure):
    status, out, error = trapline(command)
    assert (status, out) == (2, "")
    assert cure in error
    assert len(error.splitlines()) <= 2


def test_values_may_be_negative_and_options_go_anywhere(trapline, tmp_path):
    (tmp_path / "-t.csv").write_text("t,a,b,c\n" + "".join(f"{t},1,2,3\n" for t in range(-9, 9)))
    shown = trapline("data --years -2:-1 --series c --json --series a -- -t.csv").json
    assert (shown["time"], list(shown["series"])) == ([-2, -1], ["c", "a"])


def test_out_writes_each_file_and_still_prints(trapline, tmp_path):
    status, text, _ = trapline("data leigh --years 1875:1876 --out a.json --out a.csv")
    assert (status, "1875" in text) == (0, True)
    assert json.loads((tmp_path / "a.json").read_text())["time"] == [1875, 1876]
    assert (tmp_path / "a.csv").read_text().startswith("year,hare,lynx\n1875,")


@pytest.mark.parametrize(
    "words",
    ["mine.csv --out ./mine.csv", "leigh --join mine.csv --out mine.csv", "leigh --out no/a.csv"],
)
def test_a_bad_out_is_refused_before_the_work(trapline, doing, tmp_path, words):
    (tmp_path / "mine.csv").write_text("year,voles\n1900,1\n1901,2\n")
    doing(raising(AssertionError("The work began.")))
    assert trapline(f"data {words}").status == 2


def test_a_result_is_shown_even_if_a_file_cannot_be_made(trapline):
    status, text, error = trapline("data --out a.png")
    assert (status, "leigh" in text, "no figure" in error) == (2, True, True)


def test_warnings_go_once_to_standard_error(trapline, doing, tmp_path):
    def run(inputs, options):
        inputs.warn("Slow.")
        inputs.progress(0.5, "halfway")
        return Report("T", "L", data={"a": float("nan")}, warnings=["Slow.", "Odd."], failed=True)

    doing(run)
    ran = trapline("data --json")
    assert (ran.status, ran.json, ran.stderr) == (1, {"a": None}, "Warning: Slow.\nWarning: Odd.\n")


def test_a_files_cautions_are_warnings(trapline, tmp_path):
    rows = "".join(f"{1900 + k},{-999 if k == 7 else k * k % 11}\n" for k in range(30))
    (tmp_path / "mine.csv").write_text(f"year,voles\n{rows}")
    assert "-999" in trapline("spectrum mine.csv --transform none --json").stderr


@pytest.mark.parametrize(
    ("error", "status", "said"),
    [
        (WorkError("It diverged."), 1, "Error: It diverged.\n"),
        (KeyboardInterrupt(), 130, "Stopped.\n"),
        (MemoryError(), 1, "out of memory"),
        (KeyError("x"), 1, "TRAPLINE_DEBUG=1"),
    ],
)
def test_no_failure_shows_a_traceback(trapline, doing, monkeypatch, error, status, said):
    monkeypatch.delenv("TRAPLINE_DEBUG")
    doing(raising(error))
    ran = trapline("data")
    assert (ran.status, ran.stdout) == (status, "")
    assert said in ran.stderr


def test_a_long_table_is_shortened_unless_all_rows_are_asked_for(trapline, tmp_path):
    (tmp_path / "long.csv").write_text(
        "year,n\n" + "".join(f"{1800 + k},{7000 + k}\n" for k in range(200))
    )
    short = trapline("data long.csv").stdout
    assert ("7101" in short, "--all-rows" in short) == (False, True)
    assert "7101" in trapline("data long.csv --all-rows").stdout


def test_json_works_without_plotext(trapline, monkeypatch):
    def broken(name):
        raise ImportError(name)

    # Hiding it in sys.modules would not do: the second try at importing clears that.
    monkeypatch.setitem(sys.modules, "plotext._doc.doc", None)
    monkeypatch.setattr("trapline.tui.report.plot.import_module", broken)
    assert trapline("data leigh --json").json["time"][0] == 1847
    assert "Plots need plotext" in trapline("data leigh").stdout


def test_the_workbench_gets_its_source_and_options(trapline, monkeypatch):
    calls = []
    launch = SimpleNamespace(open_workbench=lambda *given: calls.append(given) or 7)
    monkeypatch.setitem(sys.modules, "trapline.tui.ui.launch", launch)
    monkeypatch.setattr(commands, "_has_terminal", lambda: True)
    assert trapline("leigh --years 1875:1903 --sheet 2 --model hlt").status == 7
    ((source, reading, choice, model),) = calls
    assert (source, reading.sheet, choice.years, model) == ("leigh", "2", "1875:1903", "hlt")
    assert trapline("sir").status == 7 and (calls[1][0], calls[1][3]) == (None, "sir")


def test_the_bar_is_drawn_on_a_terminal_and_wiped(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(messages, "_QUIET_START", 0)
    said = messages.Messages()
    said.progress(0.5, "racing \x1b" + "x" * 200)
    said.warn("Odd.")
    _, bar, after = sys.stderr.getvalue().split("\r")
    assert " 50%" in bar
    assert len(bar.removesuffix("\x1b[K")) == 79
    assert after == "\x1b[KWarning: Odd.\n"
