import pytest


@pytest.fixture(autouse=True)
def on_a_terminal(terminal):
    """Every test here works in an empty folder, as if on a full-colour terminal."""
