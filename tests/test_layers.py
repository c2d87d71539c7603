"""What the import contracts in pyproject.toml cannot state."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parent.parent
MODULES = [path for top in ("engine", "data", "tui") for path in (ROOT / top).rglob("*.py")]


def package_of(name):
    path = ROOT.joinpath(*name.split(".")[1:])
    while not path.is_dir():
        path = path.parent
    return path


def test_no_packages_import_each_other_even_a_folder_and_its_subfolders():
    needs = {path.parent: set() for path in MODULES}
    for path in MODULES:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("trapline"):
                found = {package_of(f"{node.module}.{alias.name}") for alias in node.names}
                needs[path.parent] |= found - {path.parent}
    assert set(TopologicalSorter(needs).static_order()) == set(needs)


def test_no_folder_holds_more_than_twenty_modules():
    assert [p for p in {path.parent for path in MODULES} if len(list(p.glob("*.py"))) > 20] == []
