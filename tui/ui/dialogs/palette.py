"""The palette: every action and page, to be found by its name or by what people call it."""

from functools import partial

from trapline.tui.state.actions import ACTIONS
from trapline.tui.state.pages import PAGES, tab_of
from trapline.tui.ui.base.app import BaseApp
from trapline.tui.ui.dialogs.models import template_entries
from trapline.tui.ui.dialogs.picker import Entry, Picker

ACTION_WORDS = {
    "fit": "estimate calibrate optimise optimize parameters best",
    "keep_cycling": "sustained persist collapse crash extinct limit cycle",
    "closest": "best lowest error unconstrained",
    "more_starts": "multistart global local minimum converge",
    "checks": "verdict trust diagnostics explain why goodness r2 r-squared variance explained",
    "intervals": "uncertainty confidence interval error bars standard error bootstrap profile",
    "fit_options": "settings likelihood poisson negative binomial weights objective",
    "stop": "cancel abort interrupt",
    "open": "load import read csv excel xlsx spreadsheet recent",
    "data": "columns window subset log transform missing gaps zeros citation "
    "groups treatment replicates sites flasks by",
    "model": "new template library my models switch",
    "equations": "editor formula ode write type rename",
    "match": "map columns assign variables input covariate driver",
    "alone": "no data without data simulate explore slider",
    "span": "duration until length end",
    "earlier": "lag",
    "later": "lag",
    "play": "animate animation movie phase plane trajectory",
    "residuals": "misfit errors deviations",
    "dots": "markers points symbols",
    "zoom": "maximise maximize full screen enlarge",
    "log": "logarithmic scale",
    "populations": "states latent unobserved",
    "beyond": "future extrapolate project",
    "export": "save figure save plot save table picture image graph png svg pdf csv latex markdown",
    "command": "script reproduce shell clipboard",
    "save": "project workspace",
    "theme": "colours colors",
    "help": "keys shortcuts manual",
    "quit": "exit close",
    "fix": "hold freeze constant lock",
    "bounds": "limits range constraints",
}
PAGE_WORDS = {
    "live": "home start phase plane nullclines",
    "fit": "estimates parameters standard errors report",
    "simulate": "solve integrate run values random runs noise stochastic extinction risk",
    "sensitivity": "identifiability elasticity influence which values matter",
    "intervals": "uncertainty confidence bootstrap profile likelihood",
    "posterior": "uncertainty bayesian bayes mcmc markov chain sampler prior credible",
    "dynamics": "equilibrium equilibria stability eigenvalues bifurcation hopf nullclines",
    "compare": "aic aicc akaike model selection weights rank rivals",
    "forecast": "predict prediction cross-validation holdout future",
    "spectrum": "period periodogram fourier fft frequency autocorrelation acf correlogram",
    "cycle": "amplitude phase sine bulmer",
    "wavelet": "morlet scalogram changing period time-frequency coherence",
    "synchrony": "moran effect spatial correlation",
    "structure": "density dependence autoregression ar order lags pacf dimension",
    "threshold": "setar nonlinear regimes phase dependence",
    "var": "interactions granger causality mar who affects whom",
    "learn": "tutorial teach course class",
}


def palette(app: BaseApp) -> Picker:
    actions = [
        Entry(
            each.label,
            partial(app.perform, each.id),
            each.help,
            app.hints((each.id, "")).plain.strip(),
            ACTION_WORDS.get(each.id, ""),
        )
        for each in ACTIONS.values()
        if each.scope != "editor" and each.id != "palette" and not each.id.startswith("tab_")
    ]
    pages = [
        Entry(
            title,
            partial(app.state.go, name),
            f"Go to {name}, under {tab_of(name).title}",
            words=PAGE_WORDS.get(name, ""),
        )
        for name, title in PAGES.items()
    ]
    entries = [*actions, *pages, *template_entries(app)]
    return Picker("Palette", entries, "Type what you want, such as uncertainty or AIC")
