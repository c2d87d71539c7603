import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from trapline.engine import InputError, ModelError, load_model, parse_model, simulate
from trapline.engine.models.library import model_names
from trapline.engine.solve.equations.system import system_of
from trapline.engine.solve.ode.reference import _function


def value_of(expression, x=3.0, a=2.0):
    model = parse_model(f"x' = {expression}\nx(0) = {x!r}\na = {a!r}")
    return system_of(model, logs=False).rates(model.vector, np.array([x]))[0]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("-x^2", -9),
        ("a*x^2+1", 19),
        ("2^3^2", 512),
        ("x^-1*a", 2 / 3),
        ("x**a", 9),
        ("a - x - 1", -2),
        ("x/a/a", 0.75),
        ("−a×x·2 ÷ 4", -3),
        ("x² + x⁻¹", 9 + 1 / 3),
        ("--x", 3),
        ("min(x, a, 5) + max(x, a)", 5),
        ("1e−1*x + .5", 0.8),
        ("cos(pi) + abs(-x) + t", 2),
        ("a*x +\n   1\n - 2", 5),
    ],
)
def test_expressions_mean_what_they_do_on_paper(expression, expected):
    assert value_of(expression) == pytest.approx(expected)


@pytest.mark.parametrize(
    "name",
    [
        "lambda",
        "beta",
        "gamma",
        "E",
        "I",
        "S",
        "N",
        "in",
        "α",
        "fixed",
        "observe",
        "β₁",
        "inf",
        "at",
        "every",
        "from",
        "until",
        "step",
        "steps",
        "input",
        "if",
        "change",
        "each",
        "shared",
    ],
)
def test_any_name_is_the_users_own(name):
    model = parse_model(f"H' = {name}*H\nH(0) = 1\n{name} = 0.4 in [0, 1]").with_values({name: 0.5})
    assert f"{name} = 0.5 in [0, 1]" in model.text
    assert simulate(model, until=2).states["H"][-1] == pytest.approx(math.e, rel=1e-7)


@pytest.mark.parametrize(
    ("line", "column", "words"),
    [
        ("H' = r*H(1 - H/K)", 9, "A * is missing"),
        ("H' = rH", 6, "r*H"),
        ("H' = 2H", 7, "2*H"),
        ("H' = r*H*(1 - H/k)", 17, "Did you mean K"),
        ("H' = r*(H", 8, "never closed"),
        ("H' = r*H)", 9, "no ( before it"),
        ("H' = r*", 8, "ends where"),
        ("H' = ln(H)", 8, "Write log()"),
        ("H' = 0,5*H", 7, "with a point"),
        ("H' = exp(H, r)", 6, "takes one value"),
        ("H" + "' = " + '__import__("os")', 16, "missing"),
        ("H' = H.real", 7, "dot"),
        ("H' = H[0]", 7, "no indexing"),
        ("H' = 9^9^9^9", 9, "no finite value"),
        ("H' = H fixed", 8, "Only a number"),
        ("H' = \x1b[2J", 6, "U+001B"),
        ("H'' = -H", 1, "two equations"),
        ("H + r = 2", 1, "Before ="),
    ],
)
def test_a_fault_is_placed_and_explained(line, column, words):
    with pytest.raises(ModelError) as caught:
        parse_model(f"r = 1\nK = 9\n{line}\nH(0) = 1")
    assert (caught.value.line, caught.value.column) == (3, column)
    assert words in caught.value.problem


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("H' = r*H\nH(0) = 1\nr = 1\nr = 2", "r already has a value, on line 3"),
        ("H' = p\nH(0) = 1\np = q\nq = 2*p", "circle: . needs . needs"),
        ("H' = H", "H has no initial value"),
        ("H' = H\nH = 3", r"write H\(0\)"),
        ("H' = H\nH(0) = 1\nL(0) = 2", "L has no equation"),
        ("H' = H\nH(0) = 2*H", "cannot use a state"),
        ("H' = H\nH(0) = 1\nt = 2", "stands for time"),
        ("H' = H\nH(0) = 5 in [1, 2]", "outside its bounds"),
        ("H' = H\nH(0) = 5 in [9, 2]", "leave no room"),
        ("R' = R0*R\nR0 = 2", "R has no initial value"),
        ("# nothing", "no equation"),
        ("H' = " + "(" * 500 + "H" + ")" * 500, "nested more than"),
        ("H' = H" + "^H" * 500, "nested more than"),
        ("#" * 200_000, "limit"),
    ],
    ids=lambda text: text[:30],
)
def test_names_and_limits_are_checked(text, words):
    with pytest.raises(InputError, match=words):
        parse_model(text)


def test_a_long_sum_needs_no_recursion():
    model = parse_model("H(0) = 1\nH' = " + " + ".join(f"H*{k}e-7" for k in range(1, 1201)))
    assert simulate(model, until=1).states["H"][-1] == pytest.approx(math.exp(600 * 1201e-7))


def test_initial_values_may_be_formulas_and_never_take_anothers_name():
    model = parse_model(
        "S' = -R0*S\nR' = R0*S\nI' = 0\nS(0) = N - I0\nI0 = 2\nR(0) = 1\nR0 = 3\nN = 10"
    )
    assert model.values == {"I0": 2, "R_0": 1, "R0": 3, "N": 10}
    run = simulate(model.with_values({"I(0)": 4}), until=1)
    assert [run.states[name][0] for name in "SRI"] == pytest.approx([6, 1, 4])


def test_saving_changes_only_the_values():
    text = "# Mine\r\nH'=r*H*(1-H/K)\r\nH(0)=1\r\nr = 1/2 fixed # growth\r\nK=9 in [1, inf]\r\n"
    model = parse_model(text).with_parameter("K", value=1 / 3, bounds=None, fixed=True)
    assert model.text == text.replace("\r", "").replace("9 in [1, inf]", f"{1 / 3} fixed")
    assert parse_model(model.text) == model
    assert model.parameters["r"].description == "growth"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_is_read_as_editors_save_it(tmp_path, encoding):
    path = tmp_path / "mine.model"
    path.write_bytes("# Lièvre\r\nH' = µ×H\r\nH(0) = 1\r\nµ = 2".encode(encoding))
    assert (load_model(path).title, load_model(path).values["µ"]) == ("Lièvre", 2)


@pytest.mark.parametrize("name", model_names())
def test_every_built_in_model_is_described_and_runs(name):
    model = load_model(name)
    assert model.title and all(p.description for p in model.parameters.values())
    assert np.isfinite(list(simulate(model, until=30).observed.values())).all()


def test_an_unknown_model_is_answered_with_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'lotka-volterra'"):
        load_model("lotka_volterra")


BINARY = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
SMOOTH = {"sin": np.sin, "cos": np.cos, "tanh": np.tanh}
# Each is an expression's text with the function that it should mean.
EXPRESSIONS = st.recursive(
    st.sampled_from([("x", lambda x, a: x), ("a", lambda x, a: a), ("0.7", lambda x, a: 0.7)]),
    lambda inner: st.one_of(
        st.builds(
            lambda op, p, q: (f"({p[0]} {op} {q[0]})", lambda *v: BINARY[op](p[1](*v), q[1](*v))),
            st.sampled_from(list(BINARY)),
            inner,
            inner,
        ),
        st.builds(
            lambda f, p: (f"{f}({p[0]})", lambda *v: SMOOTH[f](p[1](*v))),
            st.sampled_from(list(SMOOTH)),
            inner,
        ),
        st.builds(
            lambda p, k: (f"(-{p[0]}^{k})", lambda *v: -(p[1](*v) ** k)), inner, st.integers(0, 5)
        ),
        st.builds(lambda p: (f"(x^tanh({p[0]}))", lambda x, a: x ** np.tanh(p[1](x, a))), inner),
        st.builds(
            lambda p: (
                f"log(1 + exp(sin({p[0]})))",
                lambda *v: np.log(1 + np.exp(np.sin(p[1](*v)))),
            ),
            inner,
        ),
    ),
    max_leaves=8,
)


@given(EXPRESSIONS)
def test_random_expressions_keep_their_value_and_derivatives(expression):
    text, meaning = expression
    x, a, h = 1.3, 0.45, 1e-30
    with np.errstate(all="ignore"):
        expected = meaning(np.float64(x), np.float64(a))
        assume(abs(expected) < 1e6)
        slopes = [np.imag(meaning(x + h * 1j, a)) / h, np.imag(meaning(x, a + h * 1j)) / h]
    try:
        model = parse_model(f"x' = {text}\na = {a}\nx(0) = {x}")
    except ModelError as error:
        assume("finite" not in error.problem)
        raise
    plain, logged = system_of(model, logs=False), system_of(parse_model(model.text))
    state = np.array([x])
    assert plain.rates(model.vector, state)[0] == pytest.approx(expected, abs=1e-9)
    on_floats = _function(plain)([], 99, None, None, *plain.rates.constants(model.vector))
    assert on_floats(state, 0)[0] == pytest.approx(expected, abs=1e-9)
    assert plain.rate_jacobian(model.vector, state)[0, :2] == pytest.approx(slopes, abs=1e-7)
    bound = plain.bind(model.vector[:, None])
    bound.states[:] = x
    for call in bound.calls:
        call()
    assert bound.rates[0, 0] == pytest.approx(expected, abs=1e-9)
    share = logged.rates(model.vector, state)[0]
    assert share * (x if logged.logged[0] else 1) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("lines", "column", "words"),
    [
        ("H' = H; L(t+1) = L", 1, "all maps or all rates. Write this one as dL/dt"),
        ("H' = H(t + 1)", 6, "delay here is -1"),
        ("H' = H(t - r + 3)", 6, "delay here is -2"),
        ("H' = H(t - H)", 6, "cannot depend on a state"),
        ("H' = H(t/2)", 6, "cannot depend on a state, an input or time"),
        ("H' = r(t - 1)", 6, "write r*(...)"),
        ("H' = H(time - 1)", 7, "H(t - ...)"),
        ("H' = " + "+".join(f"H(t-{k})" for k in range(1, 12)), 77, "limit is 10"),
        ("H(t+1) = H(t - 0.5)", 10, "whole number of steps"),
        ("H(t+1) = H(t - r)", 10, "whole number of steps"),
        ("H(t+1) = H(t+1)", 10, "later value"),
        ("H(t+1) = H(t-101)", 10, "longest lag"),
        ("H(t+2) = H", 1, "H(t+1)"),
        ("H(t+1) = H(t-1); H(-2) = 1", 1, "Nothing reads H(-2)"),
        ("H' = H(t-1); H(-1) = 1", 1, "Only a map"),
        ("H' = H; step 2", 1, "Only a map"),
        ("H(t+1) = H; step 0", 6, "above 0"),
        ("H' = H; input r", 7, "also defined on line 1"),
        ("H' = H; input snow depth", 12, "one plain name"),
        ("H' = H; at 3 H = 1", 1, "needs a colon"),
        ("H' = H; at 3: r = 1", 7, "only a state"),
        ("H' = H; at H: H = 1", 4, "numbers and parameters"),
        ("H' = H; at 3: H = 1, H = 2", 14, "already changes H"),
        ("H' = H; at 3:", 6, "Write an event as"),
        ("H' = H; every -r: H = 1", 7, "more than 0"),
        ("H' = H" + "; at 1: H = 1" * 201, 1, "limit is 200"),
        ("H' = if(H, 1, 2)", 10, "Write a choice as"),
        ("H' = if(H > 1, 2)", 17, "Write a choice as"),
        ("H' = if(0 < H < 1, 1, 2)", 15, "one comparison"),
        ("H' = H*(H > 1)", 11, "only in a choice"),
        ("H' = change(H)", 6, "only an observe line"),
        ("H' = H; observe y = change(r)", 13, "running total"),
        ("H' = H; a = 1 each shared", 12, "either each or shared"),
        ("H' = H each", 8, "Only a number"),
    ],
    ids=lambda each: str(each)[:30],
)
def test_a_fault_in_a_statement_about_time_is_placed_on_its_line(lines, column, words):
    with pytest.raises(ModelError) as caught:
        parse_model("r = 1\nH(0) = 1\n" + lines.replace("; ", "\n"))
    assert (caught.value.line, caught.value.column) == (3 + lines.count(";"), column)
    assert words in caught.value.problem


def test_each_and_shared_are_kept_on_saving():
    model = parse_model("H' = r*H\nr = 1 each in [0, 3]\nH(0) = 1 shared")
    assert [p.grouping for p in model.parameters.values()] == ["each", "shared"]
    assert "r = 2 in [0, 3] each\nH(0) = 5 shared" in model.with_values({"r": 2, "H0": 5}).text
    with pytest.raises(ModelError, match=r"Line 2, column 5: r is marked each.*`by`"):
        simulate(model, until=1)


WORDS = st.sampled_from(
    [
        "H",
        "r",
        "t",
        "1",
        "0.5",
        "(",
        ")",
        ",",
        ":",
        "=",
        "-",
        "*",
        ">",
        "<=",
        "if(",
        "change(",
        "H(t-1)",
        "H(t-r)",
        "at",
        "every",
        "from",
        "until",
        "step",
        "input",
        "steps",
        "each",
        "H(-1)",
        "observe",
    ]
)
LINES = st.one_of(
    st.lists(WORDS, max_size=7).map(" ".join),
    st.builds(
        str.format,
        st.sampled_from(
            [
                "at {}: H = {}",
                "every {} from {}: H = 1",
                "observe y = if({} < 1, {}, r)",
                "H(-1) = {}",
                "step {}",
                "observe z = change({})",
                "observe w = H(t - {})",
            ]
        ),
        *[st.sampled_from(["1", "0.5", "r", "-r", "H", "t", "H(t-1)", "if(H > r, 0, H)"])] * 2,
    ),
)


@given(st.sampled_from(["H' = -H(t-1)", "H(t+1) = -H(t-1)"]), st.lists(LINES, max_size=3))
def test_any_statements_give_a_run_or_a_clear_error(equation, lines):
    try:
        model = parse_model("\n".join(["H(0) = 1", "r = 2", equation, *lines]))
        assert parse_model(model.text) == model
        run = simulate(model, until=2, step=1)
    except ModelError as error:
        assert 1 <= error.line <= 6 and 1 <= error.column <= len(error.source) + 1
    except InputError as error:
        assert "steps" in str(error)
    else:
        assert np.isfinite(run.states["H"]).all()


@given(st.text(alphabet="Hra01.e ()[],=+-*/^'#\nind\"²", max_size=30))
def test_any_text_gives_a_model_or_a_clear_error(text):
    try:
        model = parse_model(f"H(0) = 1\nr = 2\nH' = {text}")
    except InputError as error:
        assert str(error)
    else:
        assert parse_model(model.text) == model
