"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import subprocess
from pathlib import Path

import pytest

from trapline import data, engine
from trapline.tui.cli.main import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
FENCED = re.compile(r"^```(\w+)(?: title=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def run_line(line, capsys):
    words = shlex.split(line, comments=True)
    if "|" in words:
        subprocess.run(["bash", "-o", "pipefail", "-c", line], check=True, capture_output=True)
        return
    words, target = (words[:-2], words[-1]) if ">" in words else (words, None)
    capsys.readouterr()
    status = main(words[1:])
    printed = capsys.readouterr()
    assert status == 0 and printed.out, f"{line}\n{printed.err}"
    if target:
        Path(target).write_text(printed.out, encoding="utf-8")


@each_page
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    """In order, in one folder. A block with a title is a file for the commands after it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TRAPLINE_DEBUG", "1")
    names = {"__name__": "__main__"}
    for language, title, text in FENCED.findall(page.read_text(encoding="utf-8")):
        if title:
            Path(title).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, names)
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                if line.startswith("trapline "):
                    run_line(line, capsys)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", page.read_text(encoding="utf-8")), re.M)
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


@each_page
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    for path, anchor in links:
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_every_command_flag_and_public_name_is_in_the_manual(capsys):
    main(["--help"])
    commands = re.findall(r"^  (\w+)  ", capsys.readouterr().out, re.M)
    assert {"fit", "learn"} <= set(commands)
    for command in commands:
        main([command, "--help"])
    flags = re.findall(r"--[a-z][\w-]*\w", capsys.readouterr().out)
    manual = " ".join(page.read_text(encoding="utf-8") for page in PAGES)
    names = {*commands, *flags, *engine.__all__, *data.__all__}
    assert names - set(re.findall(r"[\w-]+", manual)) == set()


def test_the_example_script_is_the_one_that_the_manual_runs():
    script = (ROOT / "docs/example.py").read_text(encoding="utf-8")
    _, _, first_block = FENCED.findall((ROOT / "docs/python.md").read_text(encoding="utf-8"))[0]
    assert script.split('"""')[2].lstrip() == first_block
