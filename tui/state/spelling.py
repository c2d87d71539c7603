"""The workbench's way to name an option in a message: its label, and the key that reaches it."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cache

from trapline.engine.core.errors import InputError
from trapline.engine.core.spelling import speller, spelling
from trapline.tui.analyses import NAMES, analysis
from trapline.tui.analyses.common.data_options import DataChoice
from trapline.tui.analyses.common.options import Option, describe
from trapline.tui.analyses.common.read_options import ReadOptions
from trapline.tui.commandline.flags import as_flag
from trapline.tui.state.forms import fields_of, label_of

_LABELS = {"map": "match", "t0": "initial state"}


@cache
def _actions() -> dict[str, str]:
    """The action that reaches each option, by its flag without the dashes."""
    return {
        "loss": "fit_options",
        **{label_of(option): "open" for option in describe(ReadOptions)},
        **{label_of(option): "data" for option in describe(DataChoice)},
        "sustained": "closest",
        "map": "match",
        "t0": "match",
        "set": "type",
        "bounds": "bounds",
        "fix": "fix",
        "free": "fix",
    }


def _action_for(option: str) -> str:
    """The rest of the fit's options come last, since listing them imports every search."""
    if action := _actions().get(option):
        return action
    return "fit_options" if option in map(label_of, fields_of(analysis("fit"))) else ""


@dataclass(frozen=True)
class KeySpeller:
    """Gives, for example: 'zeros: missing' (press d)."""

    keys: Mapping[str, str]
    """The key of each action, as the user has bound it."""
    on_page: tuple[str, ...] = ()
    """The options in the form of the analysis at hand, which Tab reaches."""

    def __call__(self, name: str, value: object) -> str:
        if name == "from" and "closest" in self.keys:  # Every page here uses the fit on screen.
            return f"the key {self.keys['closest']}"
        flag, _, text = as_flag(name, value).partition(" ")
        option = flag.removeprefix("--")
        label = _LABELS.get(option, option)
        if text:
            label += ": " + text.replace(f" {flag} ", ", ")
        # A message gives this a value to advise turning it on, and none to advise leaving it out.
        action = "keep_cycling" if name == "sustained" and value else _action_for(option)
        key = "tab" if option in self.on_page else self.keys.get(action)
        return f"'{label}' (press {key})" if key else f"'{label}'"


def spelling_on(page: str) -> AbstractContextManager[None]:
    """Within this, messages point to the page's own form. A fit's also show on the first page."""
    has_form = page in NAMES and page != "fit"
    return spelling_beside(fields_of(analysis(page)) if has_form else [])


def spelling_beside(form: Sequence[Option]) -> AbstractContextManager[None]:
    """Within this, messages give Tab as the way to these options."""
    current = speller.get()
    if isinstance(current, KeySpeller) and form:
        current = replace(current, on_page=tuple(map(label_of, form)))
    return spelling(current)


def no_data() -> InputError:
    current = speller.get()
    keys = current.keys if isinstance(current, KeySpeller) else {}
    cure = f"Press {keys['open']} to open some." if "open" in keys else "Open some."
    return InputError(f"This needs data, and the model is running without. {cure}")
