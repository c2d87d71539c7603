"""Imports run one way: tui to data to engine."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SCREEN = ("trapline.tui", "rich", "textual", "plotext", "matplotlib")
BANNED = {"engine": (*SCREEN, "trapline.data", "pandas", "distributed"), "data": SCREEN}


def imported(path):
    """What a module imports when it runs, which leaves out the imports for annotations."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    tree.body = [
        n for n in tree.body if getattr(getattr(n, "test", None), "id", "") != "TYPE_CHECKING"
    ]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", BANNED)
def test_a_layer_imports_nothing_above_it(layer):
    faults = [
        (path.name, name)
        for path in (ROOT / layer).rglob("*.py")
        for name in imported(path)
        if name.startswith(BANNED[layer])
    ]
    assert faults == []
