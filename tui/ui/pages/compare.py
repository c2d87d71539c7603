"""The pages of the Compare tab: each form begins with a list of models to tick."""

from dataclasses import replace
from functools import partial

from trapline.data.sessions.session import Form
from trapline.tui.report.content import Report
from trapline.tui.state.comparing import (
    Candidate,
    candidates,
    check_ticks,
    first_ticks,
    words_in,
)
from trapline.tui.state.forms import YES, fields_of
from trapline.tui.state.setup import Setup
from trapline.tui.ui.dialogs.match import MatchDialog
from trapline.tui.ui.pages.analysis import AnalysisPage
from trapline.tui.ui.widgets.form import tick

_FIELD = "model {}"


class TickListPage(AnalysisPage):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._offered: list[Candidate] = []
        self._listed: object = None

    @property
    def _ticked(self) -> list[Candidate]:
        return [each for word in self._words() for each in self._offered if each.is_named(word)]

    def _words(self) -> list[str]:
        """The models that would be run, as a command names them."""
        return words_in(self.app.state.form(self.analysis.name))

    def _first_ticks(self) -> list[Candidate]:
        return []

    def enter(self) -> None:
        self._list_models()
        super().enter()

    def _list_models(self) -> None:
        """Also brings the session's own models up to date in the form."""
        state, form = self.app.state, self.app.state.form(self.analysis.name)
        first_visit, self._listed = self._listed is None, state.models
        self._offered = candidates(state.models, self._words())
        ticked = self._ticked
        if not ticked and (first_visit or state.teaching):
            ticked = self._first_ticks()
        counted = len(state.setup.model.observations)
        self._offered.sort(key=lambda c: (c not in ticked, len(c.model.observations) != counted))
        ticks = [
            tick(_FIELD.format(place), each.label, each.model.title or "One of your own models")
            for place, each in enumerate(self._offered)
        ]
        others = [each for each in fields_of(self.analysis) if each.name != "models"]
        self.form.fields.options = [*ticks, *others]
        with self.app.showing_errors():
            self._set(form, ticked)

    def _set(self, form: Form, ticked: list[Candidate]) -> None:
        words = ",".join(each.word() for each in ticked)
        self.app.state.set_form(self.analysis.name, {**form, "models": words})

    def shown_form(self) -> Form:
        if self._listed is not self.app.state.models:
            self._list_models()
        ticks = {_FIELD.format(self._offered.index(each)): YES for each in self._ticked}
        return {**super().shown_form(), **ticks}

    def accept(self, form: Form) -> None:
        before = self._ticked
        ticked = [each for n, each in enumerate(self._offered) if form.get(_FIELD.format(n))]
        self._set(form, ticked)
        self.form.show(self.shown_form())
        self._ask_for_match([each for each in ticked if each not in before])

    def do_run(self) -> None:
        state = self.app.state
        if state.teaching or not self._ask_for_match(self._ticked, then_run=True):
            super().do_run()

    def _ask_for_match(self, models: list[Candidate], *, then_run: bool = False) -> bool:
        """Ask about the first of these that the data do not yet match, if there is one."""
        state = self.app.state
        for each in [] if state.setup.alone else models:
            known = {**state.matches, **state.setup.mapping}
            setup = replace(state.setup, mapping=known).with_model(each.model)
            if setup.needs_matching:
                self.app.push_screen(MatchDialog(setup, partial(self._remember, then_run)))
                return True
        return False

    def _remember(self, then_run: bool, matched: Setup) -> None:
        state = self.app.state
        if matched.model == state.setup.model or matched.t0 != state.setup.t0:
            own = matched.mapping if matched.model == state.setup.model else state.setup.mapping
            state.change(state.setup.with_mapping(own, matched.t0))
        state.matches = {**state.matches, **matched.mapping}
        state.changed()
        if then_run:
            self.app.perform("run")


class ComparePage(TickListPage):
    def placeholder(self) -> Report:
        lead = f"Tick the models with Space, then press {self.app.key('run')} to compare them."
        about = (
            "Each is fitted to the same counts by the same search. They are listed by error, and "
            "weighed by AICc, which charges a model for each value that it is free to move."
        )
        return Report(
            "", lead, [about, f"To add a model of your own, press {self.app.key('model')}."]
        )

    def _first_ticks(self) -> list[Candidate]:
        return first_ticks(self.app.state.setup, self._offered)

    def do_run(self) -> None:
        if not self.app.state.teaching:
            check_ticks(len(self._ticked))
        super().do_run()


class ForecastPage(TickListPage):
    """Until a tick is changed the form names no model, so the default follows the data.

    Once series are matched by hand it names them, so that each is given its remembered match.
    """

    def placeholder(self) -> Report:
        lead = f"Tick any equations to include with Space, then press {self.app.key('run')}."
        about = "They are scored beside the time-series models, on counts that no fit has seen."
        return Report("", lead, [about])

    def _words(self) -> list[str]:
        from trapline.engine.forecasting.forecast import default_models

        setup = self.app.state.setup
        if (words := super()._words()) or setup.alone:
            return words
        return [each.name for each in default_models(setup.record, setup.inputs.mapping)]

    def _set(self, form: Form, ticked: list[Candidate]) -> None:
        words = ",".join(each.word() for each in ticked) or "none"
        if not (super()._words() or self.app.state.setup.mapping) and ticked == self._ticked:
            words = ""
        self.app.state.set_form("forecast", {**form, "models": words})

    def do_run(self) -> None:
        self._set(self.app.state.form("forecast"), self._ticked)
        super().do_run()
