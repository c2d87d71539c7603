"""Choose a model: a built-in one, a file in this folder, or a new one."""

from functools import partial
from pathlib import Path

from trapline.engine.models.library import load_model, model_names
from trapline.tui.state.template import template
from trapline.tui.ui.base.app import Shell
from trapline.tui.ui.dialogs.editor import Editor
from trapline.tui.ui.dialogs.matching import adopt
from trapline.tui.ui.dialogs.picker import Entry, Picker


def model_picker(app: Shell) -> Picker:
    def use(source: str) -> None:
        adopt(app, app.bench.setup.with_model(load_model(source), source))

    def start() -> None:
        setup = app.bench.setup
        names = tuple(dict.fromkeys([*setup.pairs.values(), *setup.record.names]))
        app.push_screen(Editor(template(setup.record, names), "my-model", ""))

    files = sorted(Path().glob("*.model"))
    return Picker(
        "Model",
        [
            Entry("new", start, "Type your own, from a start that suits these data"),
            *(Entry(path.name, partial(use, str(path.absolute())), tag="file") for path in files),
            *(Entry(name, partial(use, name), load_model(name).title) for name in model_names()),
        ],
    )
