"""Setting a model with a ~ against a record: what it can score, and which counts it starts from."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from trapline.engine.core.arrays import Bools, Floats, Ints
from trapline.engine.core.errors import InputError
from trapline.engine.core.record import Record
from trapline.engine.core.spelling import spell
from trapline.engine.core.transforms import Zeros
from trapline.engine.models.chance import check_arguments, parameters_in
from trapline.engine.models.graph import Graph
from trapline.engine.models.model import Model
from trapline.engine.problem.losses import LossName, not_counts
from trapline.engine.solve.equations.readings import Readings
from trapline.engine.solve.filters.course import NEWTON_STEPS, Batch, plan_course
from trapline.engine.solve.filters.scoring import Scoring
from trapline.engine.solve.filters.system import noisy_system
from trapline.engine.stats.distributions import DISCRETE, location, log_density

if TYPE_CHECKING:
    from trapline.engine.problem.problem import Problem


def families_of(model: Model) -> tuple[str, ...]:
    """Of each observation. One without a ~ is normal, or lognormal, with no added variance."""
    if model.noisy:
        return noisy_system(model).families
    return tuple(each.family if each else "normal" for each in model.equations.counting)


def check_noise(model: Model) -> None:
    """Refuse an impossible sd, and what cannot be run with process noise."""
    equations = model.equations
    check_arguments(model)
    if not model.noisy:
        return
    nodes, first = equations.nodes, equations.noise[0][1].at
    if not model.step and any(n.op == "past" and nodes[n.args[0]].op == "state" for n in nodes):
        raise first.fault(
            "Process noise cannot be combined with a delay. Write the model as a map with a lag, "
            "such as N(t+1) = N*exp(r*(1 - N(t-2)/K)), or remove the noise."
        )
    for event in equations.events:
        if free := [name for name in parameters_in(model, event.times) if name in model.free]:
            raise event.at.fault(
                f"With process noise an event's time cannot be fitted. Mark {free[0]} as fixed."
            )


def suited(
    model: Model, record: Record, pairs: Mapping[str, str], zeros: Zeros
) -> tuple[Record, LossName, Zeros]:
    """The counts, the loss that is most like the model's own noise, and the `zeros` left to it.

    That loss only finds starts, and judges the run without noise.
    """
    check_noise(model)
    families = dict(zip(model.observations, families_of(model), strict=True))
    given = dict(zip(model.observations, model.equations.counting, strict=True))
    if not model.noisy and (bare := [name for name in pairs if not given[name]]):
        raise InputError(
            f"The observe line of {bare[0]} has no ~, though others do. Without process noise no "
            "count can be exact, so end that line with ~ lognormal(s) or the like."
        )
    kinds = {families[name] for name in pairs}
    adds = kinds == {"lognormal"} and all(given[name] for name in pairs)
    offset = zeros if adds and zeros != "missing" else None
    series = dict(record.series)
    for name, own in pairs.items():
        if families[name] == "lognormal" and zeros == "missing":
            series[own] = np.where(series[own] == 0, np.nan, series[own])
        if not offset:
            _check_counts(record.time, series[own], own, families[name], adds)
    discrete: LossName = "negbin" if "negbin" in kinds else "poisson"
    loss: LossName = "log" if kinds == {"lognormal"} else "peak"
    return replace(record, series=series), discrete if kinds <= {*DISCRETE} else loss, offset


def _check_counts(time: Floats, values: Floats, name: str, family: str, adds: bool) -> None:
    if family in DISCRETE:
        faulty = not_counts(values)
        needs = f"{family} needs whole counts. For other values, use lognormal or normal."
    else:
        faulty = (values <= 0) & (family == "lognormal")
        added = f", {spell('zeros')} with a number to add" if adds else ""
        needs = (
            f"lognormal noise needs values above 0. Use {spell('zeros', 'missing')}{added}, or "
            "count it with ~ poisson, ~ negbin(k) or ~ normal(s)."
        )
    if faulty.any():
        row = faulty.argmax()
        raise InputError(f"'{name}' is {values[row]:g} at {time[row]:.10g}, and {needs}")


def censored_notes(record: Record) -> list[str]:
    return [
        f"{name} has censored counts, such as {cells[0].sign}{cells[0].limit:g}. A loss cannot "
        "score them, and leaving them out biases the fit. End its observe line with "
        "~ lognormal(s) or the like."
        for name, cells in record.censored.items()
    ]


def with_scoring(problem: "Problem") -> "Problem":
    """The problem of the plain counts, with its censored ones and its `scoring`."""
    families = families_of(problem.model)
    problem, sides = _with_censored(problem, families)
    kinds, counts = np.array(families)[problem.series], problem.counts
    units = np.where(kinds == "normal", problem.peaks, counts + np.isin(kinds, DISCRETE))
    starting, unscored = _exact_starts(problem, sides)
    if unscored.all():
        raise InputError(
            "All the counts are needed to start the model, so none is left to score. "
            "Use a longer record, or a shorter lag."
        )
    scoring = Scoring(
        families,
        problem.series,
        sides,
        ~unscored,
        starting,
        _guarded(problem, sides),
        _own_errors(problem),
        np.where(sides == 0, units, 1.0),
    )
    _check_arguments(problem, scoring.factors)
    return from_first_counts(replace(problem, scoring=scoring))


def level_loglik(problem: "Problem") -> float:
    """Of counts that scatter independently round a level for each series."""
    assert problem.scoring
    scoring, total = problem.scoring, 0.0
    for place in np.unique(problem.series[scoring.scored]).tolist():
        family, mine = scoring.families[place], (problem.series == place) & scoring.scored
        counts, sides = problem.counts[mine], scoring.sides[mine]
        if family in DISCRETE:
            mean = max(counts.mean(), 1e-9)
            family, centre, added = "negbin", np.log(mean), (counts.var() - mean) / mean**2
        else:
            centre, added = (own := location(family, counts)).mean(), own.var()
        for side in np.unique(sides).tolist():
            total += log_density(
                family, counts[sides == side], side, centre, None, np.maximum(added, 1e-12)
            ).sum()
    return total


def _with_censored(problem: "Problem", families: tuple[str, ...]) -> tuple["Problem", Ints]:
    times = problem.times[problem.rows]
    table = [np.array([problem.series, times, problem.counts, 0 * times, problem.peaks])]
    for place, name in zip(problem.observations, problem.pairs.values(), strict=True):
        family, peak = families[place], problem.peaks[problem.series == place][0]
        for cell in problem.record.censored.get(name, ()):
            side, limit = -1 if "<" in cell.sign else 1, cell.limit + problem.offset
            if family in DISCRETE:
                strict = "=" not in cell.sign
                limit = side * (np.floor(side * limit) + 1 if strict else np.ceil(side * limit))
            least = 0 if family in DISCRETE and side < 0 else 1e-300
            if family != "normal" and limit < least:
                raise InputError(
                    f"'{name}' is {cell.sign}{cell.limit:g} at {cell.time:.10g}, which says "
                    f"nothing of a {family} count. Correct the cell, or leave it blank."
                )
            table.append(np.array([[place, cell.time - problem.t0, limit, side, peak]]).T)
    joined = np.hstack(table)
    series, times, counts, sides, peaks = joined[:, np.lexsort(joined[2::-1])]
    times, rows = np.unique(times, return_inverse=True)
    whole = replace(
        problem, times=times, rows=rows, series=series.astype(np.intp), counts=counts, peaks=peaks
    )
    return whole, sides.astype(np.intp)


def _exact_starts(problem: "Problem", sides: Ints) -> tuple[Bools, Bools]:
    """The exact counts that set a state, and those that are not scored.

    They last until every exact state is known, with all the lags that the map reads.
    """
    model, times = problem.model, problem.times[problem.rows]
    exact = np.array([each is None for each in model.equations.counting])[problem.series]
    if not exact.any():
        return exact, exact
    system, ready, setting = noisy_system(model), 0.0, np.zeros(exact.size, dtype=bool)
    for place in np.unique(problem.series[exact]).tolist():
        mine, state = (problem.series == place) & (sides == 0), system.state_read[place]
        own, name = times[mine], model.observations[place]
        if not (gaps := np.diff(own)).all():
            raise InputError(
                f"{name} has two counts at {problem.t0 + own[gaps.argmin()]:.10g}, so they cannot "
                f"be exact. Write observe {name} = ... ~ lognormal(s) or the like."
            )
        if state is not None:
            lag = min(system.longest_lag[state], own.size - 1)
            unbroken = own[lag:] - own[: own.size - lag] < (lag + 0.5) * (model.step or 1.0)
            ready, setting = max(ready, own[lag + unbroken.argmax()]), setting | mine
    unscored = exact & (times <= ready)
    return unscored & setting, unscored


def from_first_counts(problem: "Problem") -> "Problem":
    """With the initial value of each exact state held at what its first count says."""
    model, scoring = problem.model, problem.scoring
    if scoring is None or not scoring.starting.any():
        return problem
    system, times = noisy_system(model), problem.times[problem.rows]
    batch = Batch(
        plan_course(model, times[:1], 1.0), system.single, model.vector[:, None], system.size
    )
    all_exact = {system.state_read[each] for each in problem.series[scoring.starting]} == {
        *range(len(model.states))
    }
    for place in np.unique(problem.series[scoring.starting]).tolist():
        point, row = (
            int(np.argmax(scoring.starting & (problem.series == place))),
            system.state_read[place],
        )
        assert row is not None
        if times[point] and not all_exact:
            continue  # The run up to that count still bears on the other states.
        with np.errstate(all="ignore"):
            target = location(scoring.families[place], problem.counts[point])
            for _ in range(NEWTON_STEPS):
                reading = batch.read(place, 0)
                batch.rows[row] += (target - reading[0]) / reading[2 + row]
            value = float(np.exp(batch.rows[row, 0]) if system.logged[row] else batch.rows[row, 0])
        state = model.states[row]
        if state in model.initials and np.isfinite(value):
            value = float(f"{value:.12g}")
            model = model.with_parameter(
                model.initials[state], value=value, fixed=True, bounds=None
            )
        for name in (name for name in model.free if name.startswith(f"{state}(-")):
            model = model.with_parameter(name, fixed=True)
    return problem.with_model(model)


def _guarded(problem: "Problem", sides: Ints) -> Bools:
    model, first = problem.model, problem.times[problem.rows] == 0
    equations, found = model.equations, np.zeros(first.size, dtype=bool)
    graph = Graph(equations.nodes)
    for place in problem.observations if model.noisy else ():
        own, mine = equations.counting[place], problem.series == place
        read = [graph.nodes[node] for node in graph.needed([equations.observed[place]])]
        starts = [equations.starts[int(node.value)] for node in read if node.op == "state"]
        parts = (
            [own.argument] if own and own.family not in DISCRETE else [],
            [equations.observed[place], *starts],
        )
        movable = all({*parameters_in(model, nodes)} & {*model.free} for nodes in parts)
        if movable and (mine & ~first).any() and np.unique(problem.counts[mine & first]).size == 1:
            found |= mine & first
    found &= sides == 0
    return found


def _own_errors(problem: "Problem") -> Floats:
    """An input has one value at a time, the mean. A known error is taken from its own row."""
    equations, source = problem.model.equations, problem.record.uncut
    factors, graph = np.ones(problem.counts.size), Graph(equations.nodes)
    for place, name in zip(problem.observations, problem.pairs.values(), strict=True):
        if not (own := equations.counting[place]) or not source or name not in source.series:
            continue
        node = graph.nodes[own.argument]
        if node.op == "mul" and not graph.varies[node.args[0]]:
            node = graph.nodes[node.args[1]]
        if (
            node.op != "input"
            or (given := equations.inputs[int(node.value)]).series not in source.series
        ):
            continue
        cells: dict[tuple[float, float], list[float]] = {}
        columns = source.time - problem.t0, source.series[name] + problem.offset
        for time, count, error in zip(*columns, source.series[given.series], strict=True):
            cells.setdefault((time, count), []).append(error)
        for point in np.flatnonzero(problem.series == place).tolist():
            time = problem.times[problem.rows[point]]
            if errors := cells.get((time, problem.counts[point])):
                error, mean = errors.pop(), np.interp(problem.t0 + time, given.times, given.values)
                factors[point] = error / mean if mean and np.isfinite(error) else 1.0
    return factors


def _check_arguments(problem: "Problem", factors: Floats) -> None:
    """Those that read inputs; the reader has checked those of parameters alone."""
    equations, column = problem.model.equations, problem.model.vector[:, None]
    graph, times = Graph(equations.nodes), problem.times[problem.rows]
    rows = np.zeros((len(equations.rates), 1, 1))
    for place in problem.observations:
        own, mine = equations.counting[place], problem.series == place
        if not own or not graph.varies[own.argument] or graph.uses(own.argument, "state"):
            continue
        reading = Readings(graph, [own.argument], equations)
        values = reading(column, lambda _: rows, times[mine, None])[0, :, 0] * factors[mine]
        if (faulty := ~(values > 0)).any():
            raise own.at.fault(
                f"The {'size' if own.family == 'negbin' else 'sd'} here is {values[faulty][0]:g} "
                f"at {problem.t0 + times[mine][faulty][0]:.10g}, and must be above 0. Correct it."
            )
