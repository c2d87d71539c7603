"""The user's config file: a theme, the glyphs of plots, and keys. A fault in it is only noted."""

import tomllib
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path
from typing import get_args

from platformdirs import user_config_path
from textual.keys import KEY_NAME_REPLACEMENTS, Keys, key_to_character

from trapline.engine.core.errors import nearest
from trapline.tui.report.display import Glyphs
from trapline.tui.state.actions import ACTIONS, ADDED_LATER, ANYWHERE


@dataclass
class Settings:
    dark: bool | None = None
    glyphs: Glyphs | None = None
    keys: dict[str, str] = field(default_factory=dict)
    errors: list[str] = field(default_factory=list)


def settings_path() -> Path:
    return user_config_path("trapline", appauthor=False) / "config.toml"


def read_settings() -> Settings:
    try:
        given = tomllib.loads(settings_path().read_text(encoding="utf-8-sig"))
    except FileNotFoundError:
        return Settings()
    except (OSError, ValueError) as error:
        return Settings(errors=[f"It could not be read: {error}."])
    settings = Settings()
    for name, value in given.items():
        if name == "theme" and value in ("dark", "light"):
            settings.dark = value == "dark"
        elif name == "glyphs" and value in get_args(Glyphs):
            settings.glyphs = value
        elif name == "keys" and isinstance(value, dict):
            _read_keys(settings, value)
        else:
            settings.errors.append(
                f"'{name}' was passed over. It takes theme (dark or light), glyphs (braille, "
                "blocks or ascii) and a [keys] table."
            )
    return settings


def _read_keys(settings: Settings, given: dict[str, object]) -> None:
    for action, keys in given.items():
        if action not in ACTIONS:
            near = nearest(action, ACTIONS)
            guess = f" Did you mean '{near}'?" if near else ""
            settings.errors.append(f"There is no action named '{action}'.{guess}")
        elif not isinstance(keys, str) or not all(map(_is_key, keys.split(","))):
            settings.errors.append(
                f'\'{action}\' needs keys in quotes, such as "f5" or "a,ctrl+g".'
            )
        else:
            settings.keys[action] = ",".join(key.strip() for key in keys.split(","))
    # Putting one action back on its own key may collide with another that had taken that key.
    while clash := _clash(settings.keys):
        action, other = clash
        if other in ADDED_LATER and other not in settings.keys:
            settings.keys[other] = ""
            continue
        del settings.keys[action]
        settings.errors.append(f"'{action}' was not moved: '{other}' has that key. Move it too.")


def _is_key(key: str) -> bool:
    last = key.strip().rpartition("+")[2] or key.strip()
    if len(last) == 1:
        return unicodedata.category(last)[0] not in "CZ"
    known = (*(each.value for each in Keys), *KEY_NAME_REPLACEMENTS.values())
    return bool(last) and (last in known or key_to_character(last) is not None)


def _clash(keymap: dict[str, str]) -> tuple[str, str] | None:
    def keys(action: str) -> set[str]:
        names = keymap.get(action, ACTIONS[action].keys).split(",")
        return {key_to_character(name) or name for name in names if name}

    for action in keymap:
        for other in ACTIONS:
            scopes = {ACTIONS[action].scope, ACTIONS[other].scope}
            meet = len(scopes) == 1 or ("editor" not in scopes and not scopes.isdisjoint(ANYWHERE))
            if other != action and meet and keys(action) & keys(other):
                return action, other
    return None
