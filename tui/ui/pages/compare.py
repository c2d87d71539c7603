"""The pages of the Compare tab: each form begins with a list of models to tick."""

from dataclasses import replace
from functools import partial

from trapline.data.sessions.parts import Form
from trapline.engine.core.errors import InputError
from trapline.tui.report.content import Report
from trapline.tui.state.comparing import (
    Candidate,
    candidates,
    check_ticks,
    first_ticks,
    matched,
    model_named,
    on_screen,
    without_common_series,
    words_in,
)
from trapline.tui.state.forms import YES, fields_of
from trapline.tui.state.matches import keeping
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
        self._last_fit: object = None

    @property
    def _ticked(self) -> list[Candidate]:
        return [each for word in self._words() for each in self._offered if each.is_named(word)]

    def _words(self) -> list[str]:
        """The models that would be run, as a command names them."""
        return words_in(self.app.state.form(self.analysis.name))

    def _first_ticks(self) -> list[Candidate]:
        return []

    def _takes_fit(self) -> bool:
        """Whether a model is ticked by being fitted."""
        return True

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
        # A page that comes with a result, from a saved session, keeps the ticks that gave it.
        settled = state.teaching or (first_visit and self.analysis.name in state.results)
        if state.fit and state.fit is not self._last_fit and not settled and self._takes_fit():
            fitted = on_screen(state.setup, self._offered)
            ticked = [*(each for each in fitted if each not in ticked), *ticked]
        self._last_fit = state.fit or self._last_fit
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
        """Ask about the first of these that has no match, or one from elsewhere that clashes."""
        state = self.app.state
        for each in [] if state.setup.alone else models:
            setup = matched(state.setup, each.model, state.matches)
            borrowed = setup.mapping and all(m.model != each.model.name for m in state.matches)
            apart = borrowed and without_common_series(state.setup, self._ticked, state.matches)
            if setup.needs_matching or apart:
                self.app.push_screen(MatchDialog(setup, partial(self._remember, then_run)))
                return True
        return False

    def _remember(self, then_run: bool, answer: Setup) -> None:
        state, ours = self.app.state, self.app.state.setup
        same = (answer.model.name, answer.model.formulas) == (ours.model.name, ours.model.formulas)
        if same or answer.t0 != ours.t0:
            own = answer.mapping if same else ours.mapping
            state.change(replace(ours, mapping=own, t0=answer.t0))
        state.earlier_matches = keeping(state.matches, answer)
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
        return first_ticks(self.app.state.setup, self._offered, self.app.state.matches)

    def do_run(self) -> None:
        app, state = self.app, self.app.state
        if not state.teaching:
            check_ticks(len(self._ticked))
            if apart := without_common_series(state.setup, self._ticked, state.matches):
                raise InputError(
                    f"Models are compared on the same series, but {apart}. Untick one, or choose "
                    f"it ({app.key('model')}) and match it again ({app.key('match')})."
                )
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
        from trapline.engine.forecasting.forecast import DEFAULT_MODEL, default_models

        setup = self.app.state.setup
        if (words := super()._words()) or setup.alone:
            return words
        usual = model_named(DEFAULT_MODEL)
        assert usual
        own = matched(setup, usual, self.app.state.matches)
        return [each.name for each in default_models(setup.record, own.mapping)]

    def _takes_fit(self) -> bool:
        return not self.app.state.setup.choice.by

    def _set(self, form: Form, ticked: list[Candidate]) -> None:
        words = ",".join(each.word() for each in ticked) or "none"
        by_hand = any(each.mapping for each in self.app.state.matches)
        if not (super()._words() or by_hand) and ticked == self._ticked:
            words = ""
        self.app.state.set_form("forecast", {**form, "models": words})

    def do_run(self) -> None:
        self._set(self.app.state.form("forecast"), self._ticked)
        super().do_run()
