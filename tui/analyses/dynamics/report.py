"""`dynamics`: equilibria, nullclines, the long run, and how they change with a value."""

from dataclasses import asdict, dataclass

from trapline import engine
from trapline.engine.core.errors import InputError
from trapline.engine.core.spelling import spell
from trapline.engine.problem.clock import dates
from trapline.engine.stability.dynamics import MOST_POINTS, Dynamics, Ends
from trapline.engine.stability.equilibria import Equilibrium
from trapline.engine.stability.long_run import LongRun
from trapline.engine.stability.plane import PhaseLine, Plane
from trapline.engine.stability.scan import Scan
from trapline.tui.analyses.common.analysis import Analysis, Inputs
from trapline.tui.analyses.common.options import option
from trapline.tui.analyses.dynamics import figures
from trapline.tui.analyses.dynamics.words import (
    MOST_NAMED,
    change,
    direction,
    kind,
    lyapunov_sentence,
    outcome,
    scan_sentences,
    stability,
)
from trapline.tui.report.content import Block, Report, Table


@dataclass(frozen=True)
class Options:
    plane: tuple[str, ...] = option(
        (), "The two states to draw. Default: the first two", metavar="X,Y"
    )
    scan: tuple[str, ...] = option(
        (),
        "Vary a value between two ends; several vary together",
        metavar="NAME[=A:B]",
        repeat=True,
    )
    points: int = option(
        31, "How many values the scan takes", metavar="N", least=2, most=MOST_POINTS
    )
    until: float | None = option(
        None, "How long each run lasts. Default: until it settles", metavar="T"
    )
    group: str = option("", "The group to follow, if the values differ by group", metavar="NAME")


def run(inputs: Inputs, options: Options) -> Report:
    found = engine.dynamics(
        inputs.model,
        plane=options.plane,
        scan=dict(map(_scanned, options.scan)),
        points=options.points,
        until=options.until,
        group=options.group or None,
        progress=inputs.progress,
    )
    return dynamics_report(found)


def dynamics_report(found: Dynamics) -> Report:
    lead, scan = _lead(found), found.scan
    solved = found.long_run.kind not in ("unsolved", "unbounded")
    blocks: list[Block | None] = [
        _equilibrium_table(found) if found.equilibria else None,
        _range_table(found.long_run) if solved else None,
        figures.plane_figure(found),
        figures.long_run_figure(found.long_run) if solved else None,
    ]
    if scan:
        blocks = [
            f"With the model's own values: {lead[0].lower()}{lead[1:]}",
            _scan_table(scan),
            _bifurcation_table(scan) if len(scan.bifurcations) > MOST_NAMED else None,
            *figures.scan_figures(scan),
            *blocks,
        ]
        lead = " ".join(scan_sentences(scan))
    shown = [block for block in blocks if block]
    return Report(f"The dynamics of {found.model.name}", lead, shown, _data(found), found.warnings)


def _scanned(text: str) -> tuple[str, Ends | None]:
    name, equals, ends = text.partition("=")
    if not equals:
        return name.strip(), None
    try:
        first, last = map(float, ends.replace("−", "-").split(":"))
    except ValueError:
        raise InputError(
            f"{spell('scan')} takes a name and two ends, as in K=50:5000, not '{text}'."
        ) from None
    return name.strip(), (first, last)


def _lead(found: Dynamics) -> str:
    run, listed = found.long_run, found.equilibria
    parts = [f"From its initial state it {outcome(run)}.", *filter(None, [lyapunov_sentence(run)])]
    seen, inner = (direction(run.chirality(each)) for each in (run.observed, run.states))
    if seen:
        against = f", while the populations turn {inner}" if inner not in (seen, None) else ""
        parts.append(f"{' and '.join(list(run.observed)[:2])} turn {seen}{against}.")
    if run.cycles and any(each.kind == "centre" for each in listed):
        parts.append("It has a centre, so the size of the cycle may depend on the start.")
    parts += [f"{total} stays at {value:.6g}." for total, value in found.totals.items()]
    points = [each for each in listed if not each.dimension]
    if len(points) == 1:
        parts.append(f"1 equilibrium was found: {points[0].kind}.")
    elif points:
        stable = sum(each.stable for each in points)
        parts.append(f"{len(points)} equilibria were found, {stable or 'none'} of them stable.")
    if len(points) < len(listed):
        parts.append("It has a continuum of equilibria, so where it can rest depends on the start.")
    return " ".join(parts if listed else [*parts, "No equilibrium was found."])


def _equilibrium_table(found: Dynamics) -> Table:
    measure = "growth"
    meaning = "Growth is the rate at which a small departure grows"
    meaning += ", allowing for the delay" * any(each.delayed for each in found.equilibria)
    meaning += ". Below 0, it dies away."
    sizes = [each.growth for each in found.equilibria]
    if found.model.step:
        measure = "multiplier"
        meaning = "Each step multiplies a small departure by this much, so above 1 it grows."
        sizes = [
            float(abs(e.eigenvalues[0])) if e.eigenvalues.size else None for e in found.equilibria
        ]
    rows = [
        (*each.states.values(), stability(each), size, each.period)
        for each, size in zip(found.equilibria, sizes, strict=True)
    ]
    return Table(
        "Equilibria with t frozen at 0" if found.uses_time else "Equilibria",
        (*found.model.states, "kind", measure, "period"),
        rows,
        f"{meaning} The period is that of small swings."
        + "".join(f" All have {total} as at the start." for total in found.totals),
        undated=True,
    )


def _range_table(run: LongRun) -> Table:
    rows = [(name, *ends) for name, ends in run.ranges(run.observed | run.states).items()]
    first, last = run.time[run.late][[0, -1]]
    note = f"From time {first:.4g} to {last:.4g}."
    return Table("The long run", ("series", "least", "greatest"), rows, note)


def _scan_table(scan: Scan) -> Table:
    series = next(iter(scan.runs[0].observed))
    rows = [
        (
            value,
            kind(run),
            run.period,
            *run.ranges(run.observed)[series],
            run.chirality(run.observed),
            " ".join(run.extinct),
            run.lyapunov.exponent if run.lyapunov else None,
        )
        for value, run in zip(scan.values.tolist(), scan.runs, strict=True)
    ]
    along = (
        f" {', '.join(list(scan.moved)[1:])} move with {scan.name}." if len(scan.moved) > 1 else ""
    )
    columns = [scan.name, "long run", "period", f"least {series}", "greatest", "chirality"]
    columns += ["extinct", "Lyapunov"]
    is_map, turns = bool(scan.runs[0].step), len(scan.runs[0].observed) > 1
    wanted = {
        "chirality": turns or scan.course.model.kind == "smooth",
        "Lyapunov": is_map or any(run.chaotic for run in scan.runs),
    }
    kept = [0, *(place for place, name in enumerate(columns) if place and wanted.get(name, True))]
    turning = "Chirality runs from −1, always clockwise, to 1, always counter-clockwise."
    return Table(
        f"Along {scan.name}",
        [columns[place] for place in kept],
        [[row[place] for place in kept] for row in rows],
        f"{turning if wanted['chirality'] else ''}{along}".strip(),
        undated=scan.name not in dates(scan.course.model),
    )


def _bifurcation_table(scan: Scan) -> Table:
    rows = [(each.value, change(each)) for each in scan.bifurcations]
    return Table("Bifurcations", (scan.name, "what happens"), rows, digits=6)


def _equilibrium_data(each: Equilibrium) -> dict[str, object]:
    keys = (
        "states",
        "kind",
        "stable",
        "dimension",
        "period",
        "eigenvalues",
        "multipliers",
        "growth",
    )
    return {key: getattr(each, key) for key in keys}


def _run_data(run: LongRun) -> dict[str, object]:
    both = {"states": run.states, "observed": run.observed}
    return {
        **{key: getattr(run, key) for key in ("kind", "cycles", "period", "extinct", "chaotic")},
        "lyapunov": run.lyapunov and run.lyapunov.exponent,
        "lyapunov_error": run.lyapunov and run.lyapunov.error,
        "until": float(run.time[-1]),
        "range": {key: run.ranges(series) for key, series in both.items()},
        "chirality": {key: run.chirality(series) for key, series in both.items()},
    }


def _data(found: Dynamics) -> dict[str, object]:
    scan, plane = found.scan, found.plane
    return {
        "model": found.model.name,
        "parameters": found.model.values,
        "uses_time": found.uses_time,
        "totals": found.totals,
        "equilibria": [_equilibrium_data(each) for each in found.equilibria],
        "long_run": _run_data(found.long_run),
        "plane": asdict(plane) if isinstance(plane, Plane) else None,
        "phase_line": asdict(plane) if isinstance(plane, PhaseLine) else None,
        "scan": scan
        and {
            "values": scan.moved,
            "long_run": [_run_data(run) for run in scan.runs],
            "equilibria": [[_equilibrium_data(each) for each in at] for at in scan.equilibria],
            "bifurcations": [asdict(each) for each in scan.bifurcations],
            "orbits": scan.orbits and asdict(scan.orbits),
            "reversals": scan.reversals,
        },
    }


ANALYSIS = Analysis(
    "dynamics",
    "Equilibria, nullclines, the long run, chaos, and a scan of a value",
    Options,
    run,
    model="required",
    data="no",
    example="trapline dynamics rosenzweig-macarthur --scan K=200:8000",
    report=dynamics_report,
)
