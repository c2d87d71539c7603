import pytest

from trapline.engine import load_model, parse_model


@pytest.fixture(scope="session")
def noisy_pair():
    text = load_model("lotka-volterra").text
    text = text.replace("= H\n", "= H ~ lognormal(0.1)\n").replace(
        "= L\n", "= L ~ lognormal(0.1)\n"
    )
    noise = "noise H ~ lognormal(p)\nnoise L ~ lognormal(q)\np = 0.15\nq = 0.15\n"
    return parse_model(text + noise, "noisy")
