"""The models that can be compared, which of them are ticked, and how each meets the data."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from trapline.data.sessions.copies import file_stem, is_copy, stored_copy
from trapline.engine.core.errors import InputError, TraplineError
from trapline.engine.models.library import load_model, model_names
from trapline.engine.models.model import Model
from trapline.tui.state.models import OwnModels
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


def candidates(own: OwnModels, words: list[str]) -> list[Candidate]:
    """The session's models, files that are ticked or in this folder, then built-in ones by size."""
    found = [
        Candidate(label, each.content)
        for label, each in own.labelled()
        if isinstance(each.content, Model)
    ]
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


def first_ticks(setup: Setup, offered: list[Candidate]) -> list[Candidate]:
    """The model on screen, and two built-in ones that observe the same series."""
    same = [each for each in offered if each.model == setup.model][:1]
    rivals = setup.rivals()[:2]
    return [*same, *(each for name in rivals for each in offered if each.label == name)]


def compared_setup(setup: Setup, words: Iterable[str], matches: Mapping[str, str]) -> Setup:
    """With every remembered match that one of these models can use."""
    known = {**matches, **setup.mapping}
    models = filter(None, map(model_named, words))
    parts = [replace(setup, mapping=known).with_model(model).mapping for model in models]
    mapping = {name: series for part in parts for name, series in part.items()}
    return setup if mapping == setup.mapping or not parts else replace(setup, mapping=mapping)


def check_ticks(count: int) -> None:
    if count < 2:
        raise InputError("Tick at least two models to compare. Space ticks one.")
