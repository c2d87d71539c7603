"""The list of models: a template of each kind, the session's own, files, and the built-in ones."""

from functools import partial
from pathlib import Path

from trapline.engine.models.library import load_model, model_names
from trapline.engine.models.model import Model
from trapline.tui.state.editing.template import filled, templates_for
from trapline.tui.state.editing.template_texts import Template
from trapline.tui.state.models import OwnModel
from trapline.tui.ui.base.app import BaseApp
from trapline.tui.ui.dialogs.editor import Editor
from trapline.tui.ui.dialogs.match import change_model
from trapline.tui.ui.dialogs.picker import Entry, Picker


def template_entries(app: BaseApp) -> list[Entry]:
    state = app.state

    def start(template: Template) -> None:
        with app.showing_errors():
            state.refuse_during_search()
            name = state.models.unused_name(f"my-{template.name}")
            app.push_screen(Editor(OwnModel(name, "", filled(template, state.setup))))

    return [
        Entry(f"new {each.name}", partial(start, each), each.about, "template", each.words)
        for each in templates_for(state.setup)
    ]


def model_picker(app: BaseApp) -> Picker:
    state = app.state

    def load(source: str) -> None:
        change_model(app, load_model(source), source)

    def own(label: str, each: OwnModel) -> Entry:
        if not isinstance(model := each.content, Model):
            edit = partial(Editor, each, resumed=True)
            return Entry(label, lambda: app.push_screen(edit()), "Not finished: edit it", "yours")
        about = (
            "With your values" if each.name == each.source and not each.is_typed else model.title
        )
        tag = "in use" if model is state.setup.model else "yours"
        return Entry(label, partial(change_model, app, model, each.source), about, tag)

    files = sorted(Path().glob("*.model"))
    return Picker(
        "Model",
        [
            *(own(label, each) for label, each in state.models.labelled()),
            *template_entries(app),
            *(Entry(path.name, partial(load, str(path.absolute())), tag="file") for path in files),
            *(
                Entry(name, partial(load, name), load_model(name).title, "built in")
                for name in model_names()
            ),
        ],
    )
