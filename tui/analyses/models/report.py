"""`models`: list the built-in models, or print one to edit."""

from dataclasses import dataclass

from trapline.engine.models.library import BUILT_IN, load_model, model_names
from trapline.engine.models.model import Model
from trapline.tui.analyses.common.analysis import Analysis, Inputs
from trapline.tui.report.content import Listing, Report, Table


@dataclass(frozen=True)
class Options:
    pass


def run(inputs: Inputs, options: Options) -> Report:
    if model := inputs.given_model:
        data = {**_facts(model), "text": model.text}
        return Report("", "", [Listing(model.text)], data, model_text=model.text)
    models = [load_model(BUILT_IN / f"{name}.model") for name in model_names()]
    rows = [(m.name, " ".join(m.states), len(m.free), m.title) for m in models]
    return Report(
        "Built-in models",
        "To start your own from one of these: trapline models NAME > mine.model",
        [Table("", ("model", "states", "free", "what it is"), rows)],
        {"models": {model.name: _facts(model) for model in models}},
    )


def _facts(model: Model) -> dict[str, object]:
    return {
        "name": model.name,
        "title": model.title,
        "states": model.states,
        "observations": model.observations,
        "parameters": model.values,
        "free": model.free,
    }


ANALYSIS = Analysis(
    "models",
    "List the built-in models, or print one to edit",
    Options,
    run,
    model="optional",
    data="no",
    example="trapline models rosenzweig-macarthur",
)
