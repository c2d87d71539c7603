"""Remake the screenshots from the real app: `python screenshots/make.py [NAME ...]`."""

import asyncio
import os
import sys
import tempfile
from contextlib import chdir
from pathlib import Path
from typing import NamedTuple

from rich.segment import Segment
from textual.pilot import Pilot
from vector import to_svg

from trapline.tui.report.display import Display
from trapline.tui.state.commands import apply_command
from trapline.tui.state.setup import default_setup
from trapline.tui.state.workbench import WorkbenchState
from trapline.tui.ui.app import Workbench


class Shot(NamedTuple):
    title: str
    command: str = ""
    """Sets the screen."""
    keys: str = ""
    """Pressed in turn, each once the work started by the last has ended."""


MACKENZIE = "regions --series mackenzie_river"
SHOTS = {
    "workbench": Shot("The first screen, after a fit", keys="f"),
    "dynamics": Shot(
        "Equilibria and the long run", "dynamics rosenzweig-macarthur --set h=0.15 --set K=450"
    ),
    "posterior": Shot("A posterior", "posterior sir flu --loss negbin --chains 128", "r"),
    "spectrum": Shot("The strongest periods", f"spectrum {MACKENZIE}"),
    "wavelet": Shot("A cycle through time", f"wavelet {MACKENZIE}"),
}


async def rest(app: Workbench, pilot: Pilot[str]) -> None:
    await pilot.pause(0.2)
    while app.state.busy or app.main_screen.page.will_run:
        await pilot.pause(0.1)


async def take(shot: Shot) -> str:
    state = WorkbenchState(default_setup())
    if shot.command:
        apply_command(state, f"trapline {shot.command}")
    app = Workbench(state, Display("braille", True, True))
    try:
        async with app.run_test(size=(120, 40)) as pilot:
            for key in shot.keys.split():
                await rest(app, pilot)
                await pilot.press(key)
            await rest(app, pilot)
            await pilot.pause(0.5)  # A section is drawn only once the keys have rested.
            return picture(app, f"Trapline: {shot.title}")
    finally:
        app.autosave.close()
        state.workers.close()


def picture(app: Workbench, title: str) -> str:
    with app._context():
        update = app.screen._compositor.render_update(
            full=True, screen_stack=app._background_screens, simplify=True
        )
    lines = list(Segment.split_lines(Segment.filter_control(app.console.render(update))))
    theme = app.current_theme
    return to_svg(lines, title, str(theme.foreground), str(theme.background))


def main(names: list[str]) -> None:
    if strangers := set(names) - SHOTS.keys():
        sys.exit(f"There is no shot named {min(strangers)}. Choose from: {', '.join(SHOTS)}.")
    folder = Path(__file__).resolve().parent
    os.environ.pop("NO_COLOR", None)
    for name in names or SHOTS:
        # An empty home keeps the maker's own settings, sessions and files off the screen.
        with tempfile.TemporaryDirectory() as empty, chdir(empty):
            os.environ.update(HOME=empty, XDG_CONFIG_HOME=empty, XDG_STATE_HOME=empty)
            svg = asyncio.run(take(SHOTS[name]))
        (folder / f"{name}.svg").write_text(svg, encoding="utf-8")
        print(f"{name}.svg  {len(svg) // 1000} kB")


if __name__ == "__main__":
    main(sys.argv[1:])
