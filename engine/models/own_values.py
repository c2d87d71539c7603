"""Lines such as r[warm] = 0.7, which give one group a value of its own."""

import re


def name_and_group(name: str) -> tuple[str, str]:
    """From "r[warm]". The group is empty if there is none."""
    stem, _, rest = name.partition("[")
    group = rest.removesuffix("]").strip()
    if not rest.endswith("]") or not group:
        return name, ""
    return stem, group


def written(name: str) -> str:
    """The name as a model file has it: with quotes round any group but a plain word or number."""
    stem, group = name_and_group(name)
    plain = re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*|[0-9]+", group) and group != "t"
    return name if plain else '{}["{}"]'.format(stem, group.replace('"', '""'))
