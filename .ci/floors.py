"""Print, as pip constraints, the lowest versions that pyproject.toml allows a user."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + extras["figures"] + extras["cluster"]:
    assert ">=" in requirement, f"{requirement} needs a lowest version."
    print(requirement.replace(">=", "==", 1))
