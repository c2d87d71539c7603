"""The list of models: a template of each kind, the session's own, files, and the built-in ones."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from trapline.engine.models.library import model_names
from trapline.engine.models.model import Model
from trapline.engine.models.reader import parse_model
from trapline.tui.state.editing.template import filled, template_match, templates_for
from trapline.tui.state.editing.template_texts import Template
from trapline.tui.state.matches import keeping
from trapline.tui.state.models import OwnModel
from trapline.tui.state.setup import built_in
from trapline.tui.ui.base.app import BaseApp
from trapline.tui.ui.dialogs.editor import Editor
from trapline.tui.ui.dialogs.match import change_model, open_model
from trapline.tui.ui.dialogs.picker import Entry, Picker


def template_entries(app: BaseApp) -> list[Entry]:
    state = app.state

    def start(template: Template) -> None:
        with app.showing_errors():
            state.refuse_during_search()
            name = state.models.unused_name(f"my-{template.name}")
            text, setup = filled(template, state.setup), state.setup
            # This also forgets the match of any earlier model that had this name.
            new = replace(setup, mapping=template_match(template, setup))
            new = new.with_model(parse_model(text, name))
            others = tuple(each for each in state.earlier_matches if each.model != name)
            state.earlier_matches = keeping(others, new)
            app.push_screen(Editor(OwnModel(name, "", text)))

    return [
        Entry(f"new {each.name}", partial(start, each), each.about, "template", each.words)
        for each in templates_for(state.setup)
    ]


def built_in_entries(app: BaseApp) -> list[Entry]:
    return [
        Entry(name, partial(open_model, app, name), model.title, "built in")
        for name in model_names()
        if (model := built_in(name))
    ]


def model_picker(app: BaseApp) -> Picker:
    state = app.state

    load = partial(open_model, app)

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
            *built_in_entries(app),
        ],
    )
