"""The palette: every action and page, to be found by its name or by what people call it."""

from functools import partial

from trapline.tui.state.actions import ACTIONS
from trapline.tui.state.pages import PAGES, tab_of
from trapline.tui.ui.base.app import BaseApp
from trapline.tui.ui.dialogs.models import built_in_entries, template_entries
from trapline.tui.ui.dialogs.picker import Entry, Picker

ACTION_WORDS = {
    "fit": "estimate calibrate optimise optimize parameters best nls nonlinear regression",
    "keep_cycling": "sustained persist collapse crash extinct limit cycle",
    "closest": "best lowest error unconstrained",
    "more_starts": "multistart global local minimum converge",
    "checks": "verdict trust diagnostics explain why goodness r2 r-squared variance explained",
    "intervals": "uncertainty confidence interval error bars standard error bootstrap profile",
    "fit_options": "settings likelihood poisson negative binomial weights objective "
    "maximum likelihood overdispersion",
    "stop": "cancel abort interrupt",
    "open": "load import read csv excel xlsx spreadsheet recent",
    "data": "columns window subset log transform missing gaps zeros citation "
    "outliers census abundance units time series "
    "groups treatment replicates sites flasks by",
    "model": "new template library my models switch",
    "equations": "editor formula ode write type rename functional response holling allee gompertz",
    "match": "map columns assign variables input covariate driver",
    "alone": "no data without data simulate explore slider",
    "span": "duration until length end",
    "earlier": "lag",
    "later": "lag",
    "play": "animate animation movie phase plane trajectory",
    "residuals": "misfit errors deviations outliers",
    "dots": "markers points symbols",
    "zoom": "maximise maximize full screen enlarge",
    "log": "logarithmic scale",
    "populations": "states latent unobserved",
    "beyond": "future extrapolate project",
    "export": "save figure save plot save table picture image graph png svg pdf csv "
    "latex markdown print",
    "command": "script reproduce shell clipboard",
    "save": "project workspace",
    "theme": "colours colors",
    "help": "keys shortcuts manual",
    "quit": "exit close",
    "type": "initial conditions starting values guess",
    "fix": "hold freeze constant lock",
    "bounds": "limits range constraints",
}
PAGE_WORDS = {
    "live": "home start phase plane portrait space nullclines isoclines zero growth",
    "fit": "estimates parameters standard errors report",
    "simulate": "solve integrate run values random runs noise stochastic extinction risk "
    "quasi-extinction population viability analysis pva",
    "sensitivity": "identifiability elasticity influence which values matter",
    "intervals": "uncertainty confidence bootstrap profile likelihood",
    "posterior": "uncertainty bayesian bayes mcmc markov chain sampler prior credible",
    "dynamics": "equilibrium equilibria stability eigenvalues bifurcation hopf nullclines "
    "isoclines lyapunov chaos chaotic attractor limit cycle fixed point steady state "
    "jacobian resilience tipping point paradox of enrichment",
    "compare": "aic aicc akaike model selection weights rank rivals overfitting parsimony "
    "bic likelihood ratio",
    "forecast": "predict prediction cross-validation holdout future rmse skill",
    "spectrum": "period periodogram fourier fft frequency autocorrelation acf correlogram "
    "power oscillation periodicity significance p-value",
    "cycle": "amplitude phase sine bulmer trend detrend",
    "wavelet": "morlet scalogram changing period time-frequency coherence",
    "synchrony": "moran effect spatial cross-correlation ccf metapopulation travelling waves",
    "structure": "direct delayed density dependence regulation autoregression ar arima "
    "order lags pacf dimension",
    "threshold": "setar nonlinear regimes phase dependence breakpoint regime shift",
    "var": "species interactions community matrix granger causality mar who affects whom",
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
    entries = [*actions, *pages, *template_entries(app), *built_in_entries(app)]
    return Picker("Palette", entries, "Type what you want, such as uncertainty or AIC")
