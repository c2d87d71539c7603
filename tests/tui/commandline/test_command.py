import os
import shlex
import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from trapline.tui.analyses import analysis
from trapline.tui.analyses.common.data_options import DataChoice
from trapline.tui.analyses.common.request import ModelChoice
from trapline.tui.commandline.command import command_line, parser_for
from trapline.tui.report.text import is_plain


def test_a_command_holds_only_what_the_analysis_takes():
    chosen = DataChoice(years="-5:5"), ModelChoice(set=("b=2",), t0=0.0)
    sources = {"data": "my counts.csv", "model": "-x.model"}
    assert (
        command_line(analysis("cycle"), *chosen, **sources)
        == "trapline cycle 'my counts.csv' --years=-5:5"
    )
    assert command_line(analysis("fit"), *chosen, **sources) == (
        "trapline fit ./-x.model 'my counts.csv' --years=-5:5 --set b=2 --t0 0"
    )


@given(st.text("-=$`'\"\\ ;*é", min_size=1, max_size=6).filter(lambda name: name == name.strip()))
def test_a_command_parses_back_to_its_options(name):
    fit = analysis("fit")
    chosen = (
        fit.options(method="line", sustained=True),
        DataChoice((name,)),
        ModelChoice(map=(f"H={name}",)),
    )
    parser = parser_for(fit)
    parser.parse(shlex.split(command_line(fit, *chosen, data="leigh", model="hlct"))[2:])
    assert tuple(parser.options(type(each)) for each in chosen) == chosen


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
@pytest.mark.parametrize("name", ["$(echo run) `echo run`; *", "\x1b[2Jit's\n\\!\u202e7é\udcff"])
def test_a_shell_reads_a_name_as_one_harmless_word(name):
    command = command_line(analysis("data"), data=name)
    assert is_plain(command)
    script = f'trapline() {{ printf %s "$2"; }}; {command}'
    assert subprocess.run(["bash", "-c", script], capture_output=True).stdout == os.fsencode(name)
