"""The keys of the actions, as Textual binds them and as a person writes them."""

from collections.abc import Mapping

from textual.binding import Binding, BindingType
from textual.keys import key_to_character

from trapline.tui.state.actions import ACTIONS, Scope

_SIGNS = {"left": "←", "right": "→", "up": "↑", "down": "↓", "plus": "+", "minus": "-"}


def bindings(*scopes: Scope) -> list[BindingType]:
    return [
        Binding(each.keys, f"app.perform('{each.id}')", each.label, show=False, id=each.id)
        for each in ACTIONS.values()
        if each.scope in scopes
    ]


def key_name(action: str, keymap: Mapping[str, str]) -> str:
    """The action's first key, as a person would write it."""
    key = keymap.get(action, ACTIONS[action].keys).split(",")[0].strip()
    if not key:  # The config file has given its key to another.
        return f"{key_name('palette', keymap)}{ACTIONS[action].label.lower()}"
    *held, last = key.split("+") if len(key) > 1 else [key]
    character = key_to_character(last)
    if last in _SIGNS:
        last = _SIGNS[last]
    elif character and character.isprintable() and character != " ":
        last = character
    return "+".join([*held, last.upper() if last[1:].isdigit() else last])
