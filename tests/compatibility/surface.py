"""The public surface: what a program, a script or a config file may rely on.

`surface.json` holds what has been released. Run this file to add what is new; it removes nothing.
Entries are named by the way a user reaches them, as in `fit().verdict.fate`, so code may move.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import os
import re
import shlex
import tempfile
from collections.abc import Mapping
from pathlib import Path
from unittest.mock import patch

import trapline.data
import trapline.engine
from trapline.tui.cli.main import main
from trapline.tui.state.actions import ACTIONS
from trapline.tui.ui.base.settings import read_settings, settings_path

SNAPSHOT = Path(__file__).with_name("surface.json")
INPUTS = Path(__file__).with_name("samples") / "1.0.0"
REQUIRED = "required"

# Each is cheap, and has the options that make the optional parts of its result appear.
COMMANDS = {
    "data (list)": "data",
    "data": "data textbook",
    "models (list)": "models",
    "models": "models sir",
    "simulate (alone)": "simulate sir --until 2",
    "simulate": "simulate lotka-volterra textbook",
    "fit": "fit lotka-volterra textbook --starts 2 --iterations 3",
    "sensitivity": "sensitivity lotka-volterra textbook --series hare",
    "intervals": "intervals logistic.model growth.csv --only r --replicates 20",
    "dynamics": "dynamics rosenzweig-macarthur --scan K=100:4000 --points 3 --until 60",
    "dynamics (one state)": "dynamics logistic.model",
    "compare": "compare growth.csv --models logistic.model,gompertz.model --starts 2 "
    "--fit-on 0:8 --without N",
    "forecast": "forecast growth.csv --models logistic.model --starts 2 --holdout 2 --horizon 1",
    "spectrum": "spectrum textbook",
    "cycle": "cycle textbook",
    "structure": "structure leigh --max-order 2 --replicates 9 "
    "--strengths hh=0.2,hl=-0.5,lh=0.4,ll=-0.3",
    "threshold": "threshold regions --series mackenzie_river,athabasca_basin --replicates 9 "
    "--covariate nao --groups west=mackenzie_river,athabasca_basin",
    "var": "var textbook --observation-error",
    "var (ranks)": "var textbook --transform ranks --bias 2",
    "wavelet": "wavelet textbook",
    "synchrony": "synchrony furs",
    "simulate (runs)": "simulate stenseth-second-order --until 5 --runs 20",
    "posterior": "posterior logistic.model growth.csv --loss log",
    "reproduce": "reproduce bulmer1974",
}
SETTINGS = ['theme = "dark"', 'theme = "light"']
SETTINGS += [f'glyphs = "{kind}"' for kind in ("braille", "blocks", "ascii")]
SETTINGS += ['keys.fit = "f5"', 'keys.scatter = "w,ctrl+g"']


def _results():
    """A real result of every public function, by the words that lead to it."""
    engine, load = trapline.engine, trapline.data.load
    textbook, leigh, growth = load("textbook"), load("leigh"), load(INPUTS / "growth.csv")
    predation = engine.load_model("lotka-volterra")
    logistic, gompertz = (
        engine.load_model(INPUTS / f"{n}.model") for n in ("logistic", "gompertz")
    )
    try:
        engine.parse_model("dN/dt = (")
    except engine.ModelError as error:
        yield "ModelError()", error
    yield "load()", textbook
    yield "load_model()", predation
    yield "load_model().parameter()", predation.parameter("a")
    yield "simulate()", engine.simulate(predation, textbook)
    yield "fit()", engine.fit(predation, textbook, starts=2, iterations=3)
    yield "sensitivity()", engine.sensitivity(predation, textbook.select("hare"))
    yield "intervals()", engine.intervals(logistic, growth, only=["r"], replicates=20)
    enriched = engine.load_model("rosenzweig-macarthur")
    yield "dynamics()", engine.dynamics(enriched, scan={"K": (100, 4000)}, points=3, until=60)
    yield (
        "compare()",
        engine.compare([logistic, gompertz], growth, starts=2, without="N", elsewhere=growth),
    )
    yield "forecast()", engine.forecast(growth, models=[logistic], starts=2, holdout=2, horizon=1)
    yield "spectrum()", engine.spectrum(textbook)
    yield "cycle()", engine.cycle(textbook)
    yield "structure()", engine.structure(leigh, max_order=2, replicates=9)
    regions = load("regions").select("mackenzie_river", "athabasca_basin", "james_bay")
    groupings = {"west": [["mackenzie_river", "athabasca_basin"]]}
    yield (
        "threshold()",
        engine.threshold(regions, replicates=9, groupings=groupings, covariate="james_bay"),
    )
    yield "var()", engine.var(textbook, observation_error=True)
    yield "wavelet()", engine.wavelet(textbook)
    yield "synchrony()", engine.synchrony(regions)


def _is_ours(value):
    return type(value).__module__.startswith("trapline")


def signature(function):
    """Each parameter as [how it may be given, its default]."""
    found = {}
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        ways = {
            each.POSITIONAL_ONLY: [place],
            each.POSITIONAL_OR_KEYWORD: [place, "keyword"],
            each.KEYWORD_ONLY: ["keyword"],
            each.VAR_POSITIONAL: ["*"],
            each.VAR_KEYWORD: ["**"],
        }[each.kind]
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            found[ways[0]] = [ways, "optional"]
        elif each.default is each.empty:
            found[each.name] = [ways, REQUIRED]
        else:
            plain = isinstance(each.default, str | int | float | tuple | None)
            found[each.name] = [ways, repr(each.default) if plain else "optional"]
    return found


def attributes(value, path, signatures, described_apart=None, within=()):
    """The paths below `value`. `[]` is any item; methods are added to `signatures`."""
    described_apart = described_apart or {}

    def below(child, place):
        yield place
        if root := next((r for kind, r in described_apart.items() if isinstance(child, kind)), ""):
            yield f"{place} is like {root}"
        elif not any(child is each for each in within):
            yield from attributes(child, place, signatures, described_apart, (*within, value))

    if isinstance(value, Mapping):
        yield from (f"{path}[{key!r}]" for key in value if isinstance(key, str))
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            if _is_ours(item) or isinstance(item, Mapping | list | tuple):
                yield from below(item, f"{path}[]")
    if not _is_ours(value):
        return
    inherited = {
        n for kind in type(value).__mro__ if kind.__module__ == "builtins" for n in dir(kind)
    }
    fields = {f.name for f in dataclasses.fields(value)} if dataclasses.is_dataclass(value) else ()
    for name in dir(value):
        if name.startswith("_") or (name in inherited and name not in fields):
            continue
        child = getattr(value, name)
        if inspect.isroutine(child):
            signatures[f"{path}.{name}"] = signature(child)
            yield f"{path}.{name}"
        elif type(child) is type(value):
            yield f"{path}.{name}"  # Such a property could lead on for ever.
        else:
            yield from below(child, f"{path}.{name}")


def key_paths(value, path=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from key_paths(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from key_paths(item, f"{path}[]")


def _printed(command):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main(shlex.split(command))
    assert status == 0, f"trapline {command}: {err.getvalue()}"
    return out.getvalue()


def _flags(command):
    text = _printed(f"{command} --help")
    usage = re.search(rf"trapline {command}(.*)", text)[1]
    for place, word in enumerate(re.findall(r"\[?[A-Z]+", usage), 1):
        yield f"argument {place}: {word.lstrip('[')}"
        if word.startswith("["):
            yield f"argument {place} is optional"
    for flag, value in re.findall(r"^  (--[\w-]+)(?: (\S+))?", text, re.MULTILINE):
        yield f"{flag} VALUE" if value else flag
        yield from (f"{flag} {each}" for each in value.split("|") if "|" in value)


def _is_accepted(setting):
    settings_path().parent.mkdir(parents=True, exist_ok=True)
    settings_path().write_text(setting)
    return not read_settings().errors


def collect():
    entries, signatures = {}, {}
    for module in (trapline.engine, trapline.data):
        names = entries[module.__name__] = list(module.__all__)
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isclass(value) and issubclass(value, Exception):
                bases = [
                    *dict(inspect.getmembers(trapline.engine)).values(),
                    ValueError,
                    RuntimeError,
                ]
                names += [
                    f"{name} is a {base.__name__}"
                    for base in value.__mro__[1:]
                    if any(base is each for each in bases)
                ]
            elif inspect.isfunction(value) or value is trapline.engine.Record:
                signatures[name] = signature(value)
    results = dict(_results())
    apart = {type(results[root]): root for root in ("load()", "load_model()")}
    for root, result in results.items():
        entries[root] = list(attributes(result, root, signatures, apart))
    with (
        tempfile.TemporaryDirectory() as home,
        patch.dict(os.environ, COLUMNS="100"),
        # The real settings file must not be touched, wherever this system keeps it.
        patch.dict(settings_path.__globals__, user_config_path=lambda *a, **k: Path(home)),
        contextlib.chdir(INPUTS),
    ):
        entries["commands"] = re.findall(r"^  ([a-z]+)  ", _printed("--help"), re.MULTILINE)
        for command in entries["commands"]:
            entries[f"trapline {command}"] = list(_flags(command))
        for name, command in COMMANDS.items():
            entries[f"{name} --json"] = list(key_paths(json.loads(_printed(f"{command} --json"))))
        assert settings_path().is_relative_to(home)
        entries["settings"] = list(filter(_is_accepted, SETTINGS))
    entries["action ids"] = list(ACTIONS)
    return {"entries": {k: sorted(set(v)) for k, v in entries.items()}, "signatures": signatures}


def losses(released, present):
    """What `released` has and `present` lacks, a line for each."""
    lost = [
        f"{group}: {entry}"
        for group, entries in released["entries"].items()
        for entry in sorted(set(entries) - set(present["entries"].get(group, ())))
    ]
    for function, old in released["signatures"].items():
        if (new := present["signatures"].get(function)) is None:
            lost.append(f"{function} cannot be called")
        else:
            lost += [f"{function}: {fault}" for fault in _broken_calls(old, new)]
    return lost


def _broken_calls(old, new):
    for name, (ways, default) in old.items():
        if name not in new:
            yield f"{name} is gone"
            continue
        new_ways, new_default = new[name]
        if not set(ways) <= set(new_ways):
            yield f"{name} was given by {ways}, and now by {new_ways}"
        # None lets `loss` come from a fit, and gives each compared model the search of `fit`.
        same = new_default == default or (name in ("loss", "starts") and new_default == "None")
        if not (same or default == REQUIRED or (default == "optional" and new_default != REQUIRED)):
            yield f"the default of {name} was {default}, and is now {new_default}"
    for name in sorted(new.keys() - old.keys()):
        if new[name][1] == REQUIRED:
            yield f"{name} is new and required"


def extended(released, present):
    """`released` with what is new in `present`. What has been lost stays in it."""
    entries = {
        group: sorted({*released["entries"].get(group, ()), *present["entries"].get(group, ())})
        for group in released["entries"] | present["entries"]
    }
    signatures = dict(released["signatures"])
    for function, new in present["signatures"].items():
        if function not in signatures or not any(_broken_calls(signatures[function], new)):
            signatures[function] = new
    return {"entries": entries, "signatures": signatures}


def _laid_out(surface):
    """A line for each entry and each signature, so that a change is easy to review."""
    lines = [
        f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in sorted(surface["signatures"].items())
    ]
    entries = json.dumps(surface["entries"], indent=1, sort_keys=True)
    return f'{{"entries": {entries},\n"signatures": {{\n' + ",\n".join(lines) + "\n}}\n"


def code_words(page):
    """The words in a page's code spans and fences. Each ends at a like run of backticks."""
    spans = re.findall(r"(?<!`)(`+)(?!`)(.+?)(?<!`)\1(?!`)", page, re.DOTALL)
    return {word for _, code in spans for word in re.findall(r"\w+", code)}


def _documented(found):
    """An attribute or method becomes public only once the manual names it."""
    pages = (Path(__file__).parents[2] / "docs").rglob("*.md")
    words = {word for page in pages for word in code_words(page.read_text())}

    def named(entry):
        return "()" not in entry or set(re.findall(r"\.(\w+)", entry)) <= words - {"problem"}

    return {
        "entries": {group: list(filter(named, own)) for group, own in found["entries"].items()},
        "signatures": {name: own for name, own in found["signatures"].items() if named(name)},
    }


if __name__ == "__main__":
    before, now = json.loads(SNAPSHOT.read_text()), collect()
    SNAPSHOT.write_text(_laid_out(extended(before, _documented(now))))
    for line in losses(before, now):
        print(f"Lost: {line}")
