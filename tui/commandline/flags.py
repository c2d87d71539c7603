"""The command line's way to name an option in a message."""

from collections.abc import Mapping

_FLAGS = {"mapping": "--map", "folder": "--run", "elsewhere": "--check-on"}


def as_flag(name: str, value: object) -> str:
    flag = _FLAGS.get(name) or "--" + name.replace("_", "-")
    if value is None or value is True:
        return flag
    if isinstance(value, Mapping):
        return " ".join(f"{flag} {key}={_range(item)}" for key, item in value.items())
    return f"{flag} {','.join(map(str, value)) if isinstance(value, list | tuple) else value}"


def _range(item: object) -> object:
    return ":".join(map(str, item)) if isinstance(item, tuple) else item
