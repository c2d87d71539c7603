import numpy as np
import pytest

from trapline.data import load
from trapline.engine import InputError, Record, WorkError, fit, load_model, parse_model, simulate
from trapline.engine.fitting.fit import finish_fit
from trapline.engine.problem.objective import Objective
from trapline.engine.problem.problem import build_problem
from trapline.engine.problem.space import Space
from trapline.engine.problem.sustain import Sustain
from trapline.engine.search.guesses.starts import scattered
from trapline.engine.search.line import sweep
from trapline.engine.search.search import search
from trapline.engine.search.steps import SearchOptions

PINENE = """
alpha_pinene' = -(p1 + p2)*alpha_pinene
dipentene' = p1*alpha_pinene
allo_ocimene' = p2*alpha_pinene - (p3 + p4)*allo_ocimene + p5*dimer
pyronene' = p3*allo_ocimene
dimer' = p4*allo_ocimene - p5*dimer
alpha_pinene(0) = 100 fixed
dipentene(0) = 0
allo_ocimene(0) = 0
pyronene(0) = 0
dimer(0) = 0
""" + "".join(f"p{k} = 1e-4\n" for k in range(1, 6))


def test_lotka_volterra_reaches_its_known_optimum(volterra, textbook, optimum):
    found = fit(volterra, textbook, method="local", loss="log")
    assert found.converged and found.error**2 == pytest.approx(2.01866, abs=1e-5)
    assert found.parameters == pytest.approx(optimum, rel=5e-5)


@pytest.mark.parametrize("method", ["local", "auto"])
def test_pinene_reaches_the_cops_optimum(method):
    found = fit(parse_model(PINENE), load("pinene"), method=method, loss="plain", t0=0)
    assert found.error**2 == pytest.approx(19.8721, abs=1e-4)
    rates = [1e5 * found.parameters[f"p{k}"] for k in range(1, 6)]
    assert rates == pytest.approx([5.926, 2.963, 2.047, 27.45, 3.998], rel=2e-4)


def test_least_squares_improves_on_table_2(hlct, pelts):
    assert fit(hlct, pelts, method="local", iterations=80).error <= 0.60


@pytest.mark.parametrize("method", ["line", "gradient"])
def test_the_papers_searches_lower_the_error_at_every_step(method, hlct, pelts):
    problem = build_problem(scattered(hlct, np.random.default_rng(1)), pelts)
    *steps, _ = search(problem, SearchOptions(method, iterations=8))
    exact = [simulate(hlct.with_values(step.values), pelts).error for step in steps]
    assert len(steps) == 9 and (np.diff(exact) < 0).all()
    assert [step.error for step in steps] == pytest.approx(exact, rel=1e-3)


def test_the_line_search_stalls_after_one_step_from_table_2(hlct, pelts):
    found = fit(hlct, pelts, method="line")
    assert (found.iterations, round(found.error, 3)) == (1, 0.988) and "stalled" in found.stop


def test_a_section_is_the_error_from_zero_to_twice_the_value(volterra, textbook):
    model = volterra.with_parameter("c", bounds=(0.5, 5))
    (section,) = sweep(build_problem(model, textbook), ["c"])
    assert section.values == pytest.approx(np.linspace(0, 1.6, 21))
    assert np.isinf(section.errors[:7]).all()
    exact = [simulate(model.with_values({"c": c}), textbook).error for c in section.values[7:]]
    assert section.errors[7:] == pytest.approx(exact, rel=1e-3)


def test_many_line_searches_keep_the_best(volterra, textbook):
    found = fit(volterra, textbook, method="line", starts=3, iterations=6, seed=2)
    assert found.starts == found.errors.size == 3
    assert found.error == pytest.approx(found.errors.min(), rel=1e-4)


@pytest.mark.parametrize("loss", ["peak", "relative", "log", "poisson", "negbin"])
@pytest.mark.parametrize("sustained", [False, True])
def test_the_gradient_is_that_of_the_cost(loss, sustained, volterra, pelts):
    model = volterra.with_parameter("a", bounds=(-1, 2)).with_values({"L0": 0.05})
    problem, space = build_problem(model, pelts, loss=loss), Space(model)
    objective = Objective(
        problem, space, 1e-9, penalty=Sustain.over(problem, 1) if sustained else None
    )
    here = objective(space.centre[None])
    found = 2 * here.residuals[0] @ here.jacobian(np.arange(1))[0]
    up, down = (objective(space.centre + h * np.eye(6)).costs for h in (1e-5, -1e-5))
    assert found == pytest.approx((up - down) / 2e-5, rel=2e-3)


def test_an_initial_time_before_the_first_count():
    model = parse_model("H' = -k*H\nH(0) = 100 fixed\nk = 1")
    record = Record([1, 2, 3], {"H": [60.653, 36.788, 22.313]})
    assert fit(model, record, t0=0).parameters["k"] == pytest.approx(0.5, abs=1e-5)


def test_a_value_crosses_zero_only_within_bounds():
    record = Record(np.arange(6), {"H": 10 * np.exp(-0.3 * np.arange(6))})
    model = parse_model("H' = r*H + c\nH(0) = 8\nr = 0.2 in [-1, 1]\nc = 0")
    assert fit(model, record, method="local").parameters == pytest.approx(
        {"H0": 10, "r": -0.3, "c": 0}, abs=1e-5
    )
    signed = fit(model.with_parameter("r", bounds=None), record, method="local")
    assert signed.parameters["r"] > 0 and signed.verdict.on_bounds == {"r": 0}
    walled = fit(model.with_parameter("r", bounds=(-0.1, 1)), record, method="local")
    assert walled.parameters["r"] == pytest.approx(-0.1) and walled.verdict.on_bounds == {"r": -0.1}


def test_a_stiff_model_is_fitted_by_scipy():
    model = parse_model("x' = -k*x\ny' = 1e6*(g*x - y)\nx(0) = 5 fixed\ny(0) = 0\nk = 0.2\ng = 1")
    t = np.arange(1.0, 8)
    found = fit(model, Record(t, {"y": 15 * np.exp(-0.4 * t)}), method="local", t0=0)
    assert (found.parameters["k"], found.parameters["g"]) == pytest.approx((0.4, 3), rel=1e-4)


@pytest.mark.parametrize("method", ["auto", "local", "line", "gradient"])
def test_a_fit_cut_short_keeps_its_best_and_says_so(method, hlct, pelts):
    start = scattered(hlct, np.random.default_rng(1))
    found = fit(start, pelts, method=method, iterations=3)
    assert not found.converged and "`iterations`" in found.stop
    assert found.error < simulate(start, pelts).error


def test_any_step_can_be_concluded(volterra, textbook):
    problem, plan = build_problem(volterra, textbook), SearchOptions("local")
    step = list(search(problem, plan))[1]
    found = finish_fit(problem, plan, step)
    assert not found.converged and found.error == pytest.approx(step.error, rel=1e-6)


def test_a_start_that_explodes_fails_alone():
    model = parse_model("H' = a*H^2\nH(0) = 1 fixed\na = 1")
    record = Record(np.arange(5), {"H": 1 / (1 - 0.1 * np.arange(5))})
    with pytest.raises(WorkError, match=r"cannot start .* H grows without limit"):
        fit(model, record, method="local")
    assert fit(model, record).parameters["a"] == pytest.approx(0.1, rel=1e-5)


def test_negbin_recovers_the_rate_and_the_spread():
    t, random = np.linspace(0, 10, 400), np.random.default_rng(3)
    mean = 20 * np.exp(0.2 * t)
    record = Record(t, {"N": random.negative_binomial(5, 5 / (5 + mean))})
    found = fit(parse_model("N' = r*N\nN(0) = 5\nr = 0.5"), record, method="local", loss="negbin")
    assert found.parameters["r"] == pytest.approx(0.2, abs=0.025)
    assert found.dispersion["N"] == pytest.approx(5, rel=0.25)


@pytest.mark.parametrize(
    "options",
    [{"starts": 0}, {"seed": -1}, {"method": "best"}, {"method": "line", "sustained": True}],
)
def test_a_bad_plan_is_refused(options):
    with pytest.raises(InputError):
        fit(load_model("sir"), load("flu"), **options)
