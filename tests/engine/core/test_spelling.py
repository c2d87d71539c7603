import ast
import re
from pathlib import Path

from trapline.engine.core.spelling import spell, spelling
from trapline.tui.commandline.flags import as_flag

ROOT = Path(__file__).parents[3]
FLAG = re.compile(r"(?<![-\w])--[a-z]")


def strings(path):
    """Every string that the program may show, which leaves out docstrings."""
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    for node in nodes:
        if isinstance(node, ast.Constant) and node not in docstrings:
            yield str(node.value)


def test_no_message_below_the_command_line_holds_a_flag():
    paths = [*ROOT.glob("engine/**/*.py"), *ROOT.glob("data/**/*.py")]
    assert len(paths) > 100
    assert [(p.name, text) for p in paths for text in strings(p) if FLAG.search(text)] == []


def test_an_option_is_a_keyword_except_within_a_command():
    with spelling(as_flag):
        assert spell("mapping", {"hare": "Vole"}) == "--map hare=Vole"
    assert spell("mapping", {"hare": "Vole"}) == "mapping={'hare': 'Vole'}"
