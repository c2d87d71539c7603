"""The time-series results in Python: each can give its command's report by itself."""

import inspect
from dataclasses import fields

import pytest

from trapline import engine
from trapline.tui.analyses import analysis

CASES = {
    "spectrum": ({}, ""),
    "cycle": ({}, ""),
    "structure": ({"replicates": 9, "max_order": 1}, "--replicates 9 --max-order 1"),
    "threshold": ({"replicates": 9}, "--replicates 9"),
    "var": ({}, ""),
    "forecast": ({"models": [], "families": ["mean"]}, "--models none --families mean"),
}


@pytest.mark.parametrize("name", CASES)
def test_a_result_reports_as_its_command_does_and_describes_itself(name, trapline):
    function, (keywords, flags) = getattr(engine, name), CASES[name]
    result = function("textbook", **keywords)
    report = analysis(result.command).report(result)
    printed = " ".join(trapline(f"{name} textbook {flags}").stdout.split())
    assert report.title in printed and report.lead in printed
    assert "--" not in str([report.warnings, [table.note for table in report.tables]])
    assert len(repr(result)) < 600
    for documented, names in (
        (function, inspect.signature(function).parameters),
        (type(result), [each.name for each in fields(result) if each.name[0] != "_"]),
    ):
        heads = [line.partition(":")[0] for line in documented.__doc__.splitlines() if ":" in line]
        assert set(names) <= {word.strip() for head in heads for word in head.split(",")}


@pytest.mark.parametrize("name", CASES)
def test_every_option_reaches_the_engine_by_its_name_or_belongs_to_the_report(name):
    options = {each.name for each in fields(analysis(name).options)}
    left = options - set(inspect.signature(getattr(engine, name)).parameters)
    assert (
        left
        == {
            "spectrum": {"axis"},
            "cycle": {"lags"},
            "structure": {"strengths", "plot"},
            "threshold": {"groups", "plot"},
            "var": {"all_tests", "axis", "bias", "seed"},
            "forecast": {"plot"},
        }[name]
    )
