"""`simulate`: run a model as it stands."""

from dataclasses import dataclass

from trapline import engine
from trapline.engine.problem.losses import LossName
from trapline.engine.problem.random_runs import MOST_RUNS
from trapline.engine.problem.simulation import Simulation
from trapline.tui.analyses.common.analysis import Analysis, Inputs
from trapline.tui.analyses.common.options import option
from trapline.tui.analyses.simulate import figures, groups, noise
from trapline.tui.analyses.simulate.unmatched import unmatched
from trapline.tui.report.content import Block, Report, Table

LOSS_HELP = (
    "How a miss is scored: peak as a share of that series' largest count, log as a ratio; "
    "poisson and negbin are for true counts"
)


@dataclass(frozen=True)
class Options:
    until: float | None = option(
        None, "The time to run to; with data, draws on past them", metavar="T"
    )
    step: float | None = option(None, "Without data: the time between rows", metavar="H")
    loss: LossName = option("peak", LOSS_HELP)
    runs: int | None = option(
        None, "For a model with noise: how many random runs", metavar="N", least=1, most=MOST_RUNS
    )
    below: tuple[str, ...] = option(
        (), "With runs: the risk of falling under a level", metavar="NAME=X"
    )
    seed: int = option(0, "The same seed gives the same runs", metavar="N", least=0)


def run(inputs: Inputs, options: Options) -> Report:
    simulation = engine.simulate(
        inputs.model,
        inputs.counts if inputs.given_record else None,
        until=options.until,
        step=options.step,
        loss=options.loss,
        zeros=inputs.loss_zeros,
        mapping=inputs.mapping,
        t0=inputs.t0,
        runs=options.runs,
        below=noise.levels(options.below),
        seed=options.seed,
        by=inputs.by,
    )
    return report(simulation)


def report(simulation: Simulation) -> Report:
    model, record = simulation.model, simulation.record
    if record:
        title = f"{model.name} on {record.name}, {record.span}"
        lead = f"The {simulation.loss} error is {simulation.error:.5g}."
        if simulation.likelihood:
            lead = f"The log-likelihood is {simulation.loglik:.2f}."
    else:
        title = model.name
        lead = f"It ran from time {simulation.time[0]:g} to {simulation.time[-1]:g}."
    if simulation.runs:
        lead += f" {noise.runs_sentence(simulation.runs)}"
    skeleton = "What follows is the run without noise." if model.noisy or simulation.runs else None
    words = filter(None, [noise.likelihood_sentence(simulation), skeleton])
    blocks: list[Block] = (
        [groups.long_table(simulation), *groups.small_multiples(simulation.groups)]
        if simulation.groups
        else [values_table(simulation), *_figures(simulation), *_chirality_blocks(simulation)]
    )
    return Report(
        title,
        f"{lead} {turn_sentence(simulation)}".strip(),
        [*noise.runs_blocks(simulation), *words, *blocks],
        run_data(simulation) | {"warnings": simulation.warnings},
        [*simulation.warnings, *unmatched(simulation)],
        model_text=model.text,
    )


def turn_sentence(simulation: Simulation) -> str:
    turns = figures.loops_of(simulation)
    parts = [f"the data turn {turns.data.direction}"] if turns.data else []
    whose = "the model's"
    if turns.observed and hides_states(simulation):
        parts.append(f"the model's observations turn {turns.observed.direction}")
        whose = "its"
    if turns.states:
        parts.append(f"{whose} populations turn {turns.states.direction}")
    text = "; ".join(parts)
    return f"{text[0].upper()}{text[1:]}." if text else ""


def hides_states(simulation: Simulation) -> bool:
    """Whether the populations are other than what is observed."""
    equations = simulation.model.equations
    shown = [equations.nodes[node].op == "state" for node in equations.observed]
    return not all(shown) or len(shown) < len(simulation.states)


def _figures(simulation: Simulation) -> list[Block]:
    drawn = [figures.series_figure(simulation), figures.phase_figure(simulation)]
    if hides_states(simulation):
        drawn += [figures.states_figure(simulation), figures.states_phase_figure(simulation)]
    if simulation.record:
        drawn.append(figures.spectrum_figure(simulation))
    return [figure for figure in drawn if figure]


def _chirality_blocks(simulation: Simulation) -> list[Block]:
    loops = vars(figures.loops_of(simulation))
    rows = [
        (label, " and ".join(each.axes), each.mean, figures.turning(loops[label]))
        for label, each in vars(simulation.chirality).items()
        if each
    ]
    table = Table("Chirality", ("of", "axes", "mean", "turns"), rows, digits=5)
    return [figures.chirality_figure(simulation), table] if rows else []


def values_table(simulation: Simulation) -> Table:
    record = simulation.record
    columns = [(figures.time_axis(simulation).label, simulation.time)]
    for name, values in simulation.observed.items():
        if record and name in record.series:
            columns += [(name, record.series[name]), (f"{name} model", values)]
        elif name not in simulation.states:
            columns.append((name, values))
    if hides_states(simulation) or not record:
        columns += simulation.states.items()
    rows = list(zip(*(values.tolist() for _, values in columns), strict=True))
    return Table("Values", [name for name, _ in columns], rows)


def run_data(simulation: Simulation) -> dict[str, object]:
    turns = vars(simulation.chirality)
    data: dict[str, object] = {
        "model": simulation.model.name,
        "parameters": simulation.model.values
        | {n: p.value for n, p in simulation.model.own.items()},
        "derived": simulation.model.derived,
        "start": simulation.model.start,
        "time": simulation.time,
        "states": simulation.states,
        "observed": simulation.observed,
        "chirality": {label: each and each.mean for label, each in turns.items()},
        "chirality_axes": {label: each and each.axes for label, each in turns.items()},
        "point_chirality": {
            label: each and {"time": each.time, "values": each.points}
            for label, each in turns.items()
        },
    }
    if record := simulation.record:
        data |= {"series": record.series, "loss": simulation.measure, "error": simulation.error}
        data["t0"] = simulation.t0
    if simulation.groups:
        data["groups"] = groups.groups_data(simulation)
    return data | noise.noise_data(simulation)


ANALYSIS = Analysis(
    "simulate",
    "Run a model as it stands, alone or against data",
    Options,
    run,
    model="required",
    data="optional",
    example="trapline simulate hlct leigh --years 1875:1903",
    report=report,
)
