import pytest

from trapline.data import load
from trapline.engine import load_model


@pytest.fixture
def pelts():
    return load("leigh").between(1875, 1903)


@pytest.fixture
def textbook():
    return load("textbook")


@pytest.fixture
def hlct():
    return load_model("hlct")


@pytest.fixture
def volterra():
    return load_model("lotka-volterra")


@pytest.fixture
def optimum():
    """Lotka–Volterra on `textbook` under the log loss, by SciPy."""
    return {"a": 0.54016, "b": 0.027165, "c": 0.79639, "d": 0.023695, "H0": 34.602, "L0": 5.8445}
