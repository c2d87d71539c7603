"""The warning for an observation that no series meets."""

from trapline.engine.core.spelling import spell
from trapline.engine.models.groups import by_group
from trapline.engine.problem.simulation import Simulation


def unmatched(simulation: Simulation) -> list[str]:
    if simulation.groups:
        return by_group({name: unmatched(own) for name, own in simulation.groups.items()})
    record = simulation.record
    left = [name for name in simulation.observed if record and name not in record.series]
    if not left or simulation.model.observations == simulation.model.states:
        return []
    return [
        f"No series matches {', '.join(left)}, so it is not scored. "
        f"Use {spell('mapping', {left[0]: 'SERIES'})}."
    ]
