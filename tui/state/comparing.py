"""The models that can be compared, which of them are ticked, and how each meets the data."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from trapline.data.sessions.copies import file_stem, is_copy, stored_copy
from trapline.data.sessions.parts import Form
from trapline.engine.core.errors import InputError, TraplineError
from trapline.engine.models.library import load_model, model_names
from trapline.engine.models.model import Model
from trapline.engine.models.tokens import PIECE, quoted
from trapline.engine.problem.binding.matching import observation_named
from trapline.tui.state.matches import Matches, recalled
from trapline.tui.state.models import OwnModels
from trapline.tui.state.results import PastFit
from trapline.tui.state.setup import Setup, built_in


@dataclass(frozen=True)
class Candidate:
    label: str
    model: Model
    source: str = ""
    """Empty for one of the session's own, which is in no file."""

    def word(self) -> str:
        """What a command calls it."""
        return self.source or str(stored_copy(self.label, ".model", self.model.text))

    def is_named(self, word: str) -> bool:
        """A copy of a session's model stands for that model as it now is."""
        if self.source:
            return word == self.source
        return is_copy(word) and Path(word).stem == file_stem(self.label)


def words_in(form: Mapping[str, str]) -> list[str]:
    return list(filter(None, form.get("models", "").split(",")))


def model_named(word: str) -> Model | None:
    with suppress(TraplineError):
        return built_in(word) or load_model(word)
    return None


def _in_session(own: OwnModels) -> list[Candidate]:
    return [
        Candidate(label, each.content)
        for label, each in own.labelled()
        if isinstance(each.content, Model)
    ]


def candidates(own: OwnModels, words: list[str]) -> list[Candidate]:
    """The session's models, files that are ticked or in this folder, then built-in ones by size."""
    found = _in_session(own)
    opened = {each.source for each in own.entries}
    here = (str(path.absolute()) for path in sorted(Path().glob("*.model")))
    files = [word for word in words if word not in model_names()]
    files += [path for path in here if path not in opened and "," not in path]
    stock = sorted(filter(None, map(built_in, model_names())), key=lambda m: len(m.parameters))
    names, labels = [each.name for each in stock], {each.label for each in found}
    for word in dict.fromkeys(
        [*files, *(name for name in names if name in words or name not in labels)]
    ):
        if not any(each.is_named(word) for each in found) and (model := model_named(word)):
            found.append(Candidate(Path(word).name, model, word))
    return found


def first_ticks(setup: Setup, offered: list[Candidate], matches: Matches) -> list[Candidate]:
    """The model on screen, and two more that observe the same series: the session's own first.

    One with noise joins only a model with a ~, as it changes what a comparison ranks by.
    """
    series = set(setup.pairs.values())

    def is_rival(each: Candidate) -> bool:
        model, own = each.model, matched(setup, each.model, matches)
        if model.formulas == setup.model.formulas or "-older-" in each.label:
            return False
        if model.has_likelihood and not setup.model.has_likelihood:
            return False
        # That a state is called N, as a column is, does not make a model of voles a rival.
        named = all(a in own.mapping or a.casefold() == b.casefold() for a, b in own.pairs.items())
        meant = not each.source or (each.source in model_names() and named)
        return meant and bool(series) and set(own.pairs.values()) == series

    return [*on_screen(setup, offered), *islice(filter(is_rival, offered), 2)]


def on_screen(setup: Setup, offered: list[Candidate]) -> list[Candidate]:
    return [each for each in offered if each.model == setup.model][:1]


def matched(setup: Setup, model: Model, matches: Matches) -> Setup:
    """Another model on these data and in these groups, with its own match."""
    return recalled(replace(setup, mapping={}).with_model(model), matches)


def compared(setup: Setup, form: Form, own: OwnModels, matches: Matches) -> tuple[Setup, Form]:
    """What gives each of the form's models its own match.

    A command has one mapping for them all. Where no one mapping will do, they get copies that
    name their series themselves.
    """
    session = _in_session(own)
    parts = {
        word: matched(setup, model, matches)
        for word in words_in(form)
        if (
            model := next((c.model for c in session if c.is_named(word)), None) or model_named(word)
        )
    }
    if not parts:
        return setup, form
    mapping = {name: series for part in parts.values() for name, series in part.mapping.items()}
    shared = replace(setup, mapping=mapping)
    if all(shared.with_model(part.model).same_fit(part) for part in parts.values()):
        return (setup if mapping == setup.mapping else shared), form
    copies, mapping = {}, {}
    for place, (word, part) in enumerate(parts.items(), 1):
        inputs = {name: f"{name}_{place}" for name in part.model.inputs if name in part.mapping}
        mapping |= {new: part.mapping[name] for name, new in inputs.items()}
        if part.mapping:
            text = _naming_its_series(part, inputs)
            copies[word] = str(stored_copy(Path(word).stem, ".model", text))
    words = ",".join(copies.get(word, word) for word in words_in(form))
    return replace(setup, mapping=mapping), {**form, "models": words}


def with_fits_declared(form: Form, fits: Sequence[PastFit]) -> Form:
    """Each fitted model's copy says what it was fitted to, so that a forecast can flag it."""
    words = []
    for word in words_in(form):
        model = model_named(word) if fits and is_copy(word) else None
        seen = [each.end.record for each in fits if model and _has_values_of(model, each)]
        text = model.text_fitted_to(seen[-1]) if model and seen else ""
        words.append(str(stored_copy(Path(word).stem, ".model", text)) if text else word)
    return {**form, "models": ",".join(words)} if words else form


def _has_values_of(model: Model, fit: PastFit) -> bool:
    """Whether it holds a value that the fit found, as it does after a new name or an edit."""
    before, now = fit.start.model.values, model.values
    return any(
        now.get(name) == each.value != before[name] and each.value not in (each.bounds or ())
        for name, each in fit.end.model.parameters.items()
    )


def _naming_its_series(setup: Setup, inputs: Mapping[str, str]) -> str:
    """The model's text, with each observation called as its series is, and `inputs` renamed."""
    model, names = setup.model, dict[str, str]()
    for name, series in setup.mapping.items():
        if name not in inputs or name in model.observations:
            model, observation = observation_named(model, name)
            names[observation] = series
    taken = {series.casefold() for series in names.values()}
    for name in model.observations:
        names.setdefault(name, f"{name}, not counted" if name.casefold() in taken else name)
    lines, unwritten = [], dict(names)
    for line in model.text.split("\n"):
        pieces = [piece[0] for piece in PIECE.finditer(line)]
        first = [place for place, piece in enumerate(pieces) if piece.strip()][:2]
        new = [inputs.get(piece, piece) for piece in pieces]
        if len(first) == 2 and pieces[first[0]] == "observe":
            old = pieces[first[1]]
            old = old[1:-1].replace('""', '"') if old.startswith('"') else old
            if old in unwritten:
                new[first[1]] = quoted(unwritten.pop(old))
        lines.append("".join(new))
    if unwritten == names:  # With no observe line, a model observes its states.
        lines += [f"observe {quoted(series)} = {state}" for state, series in names.items()]
    return "\n".join(lines)


def check_ticks(count: int) -> None:
    if count < 2:
        raise InputError("Tick at least two models to compare. Space ticks one.")


def without_common_series(setup: Setup, ticked: list[Candidate], matches: Matches) -> str:
    """Which model meets which series, if all are matched but no series is met by them all."""
    met = {each.label: matched(setup, each.model, matches).pairs.values() for each in ticked}
    if setup.choice.by or not all(met.values()) or set.intersection(*map(set, met.values())):
        return ""
    return "; ".join(f"{label} is matched to {', '.join(own)}" for label, own in met.items())
