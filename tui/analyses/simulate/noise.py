"""The parts of a report that a ~ in a model adds: likelihoods, smoothed states and random runs."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError
from trapline.engine.core.spelling import spell
from trapline.engine.problem.assessment import Bands
from trapline.engine.problem.random_runs import RandomRuns
from trapline.engine.problem.simulation import Simulation
from trapline.tui.analyses.simulate.figures import own_units, time_axis, value_label
from trapline.tui.report.content import Axis, Block, Figure, Layer, Table

MOST_FANS, PATHS_DRAWN = 6, 3
_WIDE = 100
"""Values that differ by this factor get a log axis."""


def levels(words: tuple[str, ...]) -> dict[str, float]:
    found = {}
    for word in words:
        name, _, level = word.rpartition("=")
        try:
            found[name.strip()] = float(level if name else "")
        except ValueError:
            raise InputError(
                f"{spell('below')} takes a name and a level, as in N=20, not '{word}'."
            ) from None
    if len(found) < len(words):
        raise InputError(
            f"{spell('below')} takes one level for each name. Run it again for another."
        )
    return found


def likelihood_sentence(simulation: Simulation) -> str | None:
    """Where the log-likelihood came from, and what the error is beside it."""
    if not (found := simulation.likelihood):
        return None
    parts = [f"The log-likelihood is of {found.scored:,} counts, on their own scale."]
    if found.particles is not None and np.isfinite(found.particles):
        parts.append(
            "It comes from a Gaussian filter; a particle filter gives "
            f"{found.particles:.2f} ± {found.particles_se:.2f}."
        )
    parts.append(
        f"The error, {simulation.error:.5g}, is that at which least squares would be as likely: "
        "the model's own noise takes the place of a loss."
    )
    return " ".join(parts)


def noise_data(simulation: Simulation) -> dict[str, object]:
    data: dict[str, object] = {}
    if found := simulation.likelihood:
        data |= {"loglik": found.loglik, "scored": found.scored, "one_step": found.expected}
        data |= {"particle_loglik": found.particles, "particle_se": found.particles_se}
    if runs := simulation.runs:
        data |= {"runs": runs.count, "seed": runs.seed, "runs_time": runs.time, "lost": runs.lost}
        data |= {"bands": runs.bands, "paths": runs.paths, "below": runs.below, "risk": runs.risk}
    return data


def smoothed_figures(simulation: Simulation, series: Bands, states: Bands) -> list[Figure]:
    """The series, and then any states that they do not show."""
    record, equations = simulation.record, simulation.model.equations
    assert record is not None
    colours = {name: colour for colour, name in enumerate(simulation.observed)}
    dots = [Layer("points", record.time, record.series[n], n, colours[n]) for n in series]
    up = _axis(value_label(record, series), [own["median"] for own in series.values()])
    note = "Lines and 95% bands are given all the counts, with the values taken as known."
    layers = [
        *_bands(simulation.time, series, colours, " smoothed"),
        *dots,
        *_limits(simulation, colours),
    ]
    figures = [Figure("Series", layers, time_axis(simulation), up, note, own_units(record, series))]
    read = (equations.nodes[equations.observed[colours[name]]] for name in series)
    shown = {simulation.model.states[int(node.value)] for node in read if node.op == "state"}
    if hidden := {name: own for name, own in states.items() if name not in shown}:
        layers = _bands(simulation.time, hidden, {n: i for i, n in enumerate(states)}, "")
        up = _axis("size", [own["median"] for own in hidden.values()])
        figures.append(Figure("Populations", layers, time_axis(simulation), up, note))
    return figures


def _limits(simulation: Simulation, colours: Mapping[str, int]) -> list[Layer]:
    """Censored counts, each as its sign at its limit."""
    return [
        Layer(
            "labels",
            [c.time for c in cells],
            [c.limit for c in cells],
            colour=colours[name],
            texts=[c.sign[0] for c in cells],
        )
        for name, cells in (simulation.record.censored if simulation.record else {}).items()
    ]


def smoothed_table(simulation: Simulation, states: Bands) -> Table:
    columns = {f"{name} {part}": y for name, own in states.items() for part, y in own.items()}
    return _table("Smoothed states", simulation, simulation.time, columns, "Low and high hold 95%.")


def _bands(time: Floats, bands: Bands, colours: Mapping[str, int], suffix: str) -> list[Layer]:
    return [
        *(Layer("band", time, b["low"], colour=colours[n], y2=b["high"]) for n, b in bands.items()),
        *(Layer("line", time, b["median"], n + suffix, colours[n]) for n, b in bands.items()),
    ]


def _axis(label: str, drawn: list[Floats]) -> Axis:
    values = np.concatenate(drawn)
    values = values[np.isfinite(values)]
    return Axis(label, bool(values.size and 0 < values.min() < values.max() / _WIDE))


def runs_sentence(runs: RandomRuns) -> str:
    last = f"{runs.time[-1]:.10g}"
    if not runs.risk:
        name, band = list(runs.bands.items())[-1]
        low, high = band["q5"][-1], band["q95"][-1]
        within = f"{name} from {low:.4g} to {high:.4g}"
        return f"At {last}, 90% of {runs.count:,} random runs have {within}."
    parts = [f"{n} has been under {runs.below[n]:g} in {x[-1]:.1%}" for n, x in runs.risk.items()]
    return f"By {last}, {', and '.join(parts)} of {runs.count:,} random runs."


def runs_blocks(simulation: Simulation) -> list[Block]:
    if not (runs := simulation.runs):
        return []
    columns = {f"risk of {n} under {runs.below[n]:g}": share for n, share in runs.risk.items()}
    columns |= {f"{name} {q}": y for name, own in runs.bands.items() for q, y in own.items()}
    note = (
        f"{runs.count:,} runs from the initial state (seed {runs.seed}), with the values taken as "
        "known. The band of an observation includes the noise in its counts; a risk does not."
    )
    blocks: list[Block] = [_table("Random runs", simulation, runs.time, columns, note)]
    if runs.risk:
        layers = [
            Layer("line", runs.time, share, f"{name} under {runs.below[name]:g}", colour)
            for colour, (name, share) in enumerate(runs.risk.items())
        ]
        up = Axis("share of runs", covers=(0.0, 0.01))
        blocks.append(Figure("Risk of having fallen under", layers, time_axis(simulation), up))
    names = list(dict.fromkeys([*runs.risk, *simulation.observed]))
    return blocks + [
        _fan(simulation, runs, name) for name in names[:MOST_FANS] if name in runs.bands
    ]


def _fan(simulation: Simulation, runs: RandomRuns, name: str) -> Figure:
    band, record = runs.bands[name], simulation.record
    paths = runs.paths[name][:PATHS_DRAWN]
    layers = [
        Layer("band", runs.time, band["q5"], "90% of runs", 0, y2=band["q95"]),
        *(
            Layer("line", runs.time, y, "" if i else "single runs", None)
            for i, y in enumerate(paths)
        ),
        Layer("line", runs.time, band["q50"], "median", 0),
    ]
    if record and name in record.series:
        layers.append(Layer("points", record.time, record.series[name], "counts", 1))
    if name in runs.below:
        layers.append(Layer("rules", y=[runs.below[name]], label="level", colour=3))
    up = _axis(name, [band["q5"], band["q95"]])
    up = replace(up, log=up.log and bool((paths > 0).all()))
    return Figure(f"Random runs of {name}", layers, time_axis(simulation), up)


def _table(
    title: str, simulation: Simulation, time: Floats, columns: Mapping[str, Floats], note: str
) -> Table:
    rows = list(zip(time.tolist(), *(values.tolist() for values in columns.values()), strict=True))
    return Table(title, [time_axis(simulation).label, *columns], rows, note)
