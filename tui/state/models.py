"""The user's own models in a session: typed, edited, opened from a file, or given new values."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from trapline.engine.core.errors import InputError
from trapline.engine.models.library import load_model, model_names
from trapline.engine.models.model import Model
from trapline.engine.models.reader import parse_model
from trapline.tui.state.setup import Setup, built_in


def checksums(source: str) -> dict[str, int]:
    """A model file with its CRC-32; nothing for another source, or a file that has gone."""
    with suppress(OSError, ValueError):
        if (path := Path(source)).is_absolute() and path.is_file():
            from zlib import crc32

            with path.open("rb") as file:
                return {source: crc32(file.read(2**20))}
    return {}


@dataclass(frozen=True, eq=False)
class OwnModel:
    name: str
    source: str
    """The built-in name or the file that it came from; empty if it was typed."""
    content: Model | str
    """A string is text that is not a model yet."""

    @classmethod
    def of(cls, setup: Setup) -> "OwnModel":
        return cls(setup.model.name, setup.model_source, setup.model)

    @classmethod
    def from_text(cls, name: str, source: str, text: str) -> "OwnModel":
        try:
            return cls(name, source, parse_model(text, name))
        except InputError:
            return cls(name, source, text)

    @property
    def text(self) -> str:
        return self.content if isinstance(self.content, str) else self.content.text

    @property
    def identity(self) -> tuple[str, object]:
        """Equal for two that differ only in their values and comments."""
        content = self.content
        return self.name, content if isinstance(content, str) else content.formulas

    @property
    def is_typed(self) -> bool:
        """Whether its equations are other than those of its source."""
        with suppress(InputError):
            original = built_in(self.source) or load_model(self.source)
            return self.identity[1] != original.formulas
        return True


@dataclass(frozen=True)
class OwnModels:
    """The latest first. New equations never replace old ones, even under the same name."""

    entries: tuple[OwnModel, ...] = ()

    def keeping(self, new: OwnModel) -> "OwnModels":
        stock = built_in(new.name)
        if stock and stock == new.content and stock.text == new.text:
            return self
        return OwnModels((new, *self.without(new).entries))

    def without(self, old: OwnModel) -> "OwnModels":
        return OwnModels(tuple(each for each in self.entries if each.identity != old.identity))

    def labelled(self) -> Iterator[tuple[str, OwnModel]]:
        """Each under a label of its own: "mine", "mine-older-1", "mine-draft"."""
        seen: dict[str, int] = {}
        for each in self.entries:
            name = f"{each.name}-draft" if isinstance(each.content, str) else each.name
            older = seen[name] = seen.get(name, -1) + 1
            yield (f"{name}-older-{older}" if older else name), each

    def unsaved(self) -> str:
        """A sentence on the equations that are in no file, if there are any."""
        latest = {(each.name, type(each.content)): each for each in reversed(self.entries)}
        typed = [each for each in reversed(latest.values()) if each.is_typed]
        if not typed:
            return ""
        names = ", ".join(dict.fromkeys(each.name for each in typed))
        files = [Path(each.source).name for each in typed if checksums(each.source)]
        where = f"not in {', '.join(files)}" if len(files) == len(typed) else "not in a model file"
        return f"Your equations of {names} are in the session, but {where}."

    def unused_name(self, stem: str) -> str:
        taken = {each.name for each in self.entries} | set(model_names())
        names = (f"{stem}-{n}" if n > 1 else stem for n in range(1, len(taken) + 2))
        return next(name for name in names if name not in taken)
