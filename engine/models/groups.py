"""One model for several groups, which share some of its values and have others of their own.

Seen from outside it has a parameter `r[warm]`, and a state and an observation `N[warm]`, for each
group. Its equations stay those of one group, and each group is solved as a lane.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np

from trapline.engine.core.arrays import Ints
from trapline.engine.core.errors import InputError, unknown
from trapline.engine.core.spelling import spell
from trapline.engine.core.work import Key
from trapline.engine.models.graph import Graph
from trapline.engine.models.model import Model
from trapline.engine.models.own_values import name_and_group
from trapline.engine.models.parameters import Parameter

MOST_GROUPS, MOST_VALUES = 100, 500


@dataclass(frozen=True)
class Group:
    name: str
    model: Model
    """With the group's own inputs and clock. Its values may be out of date."""
    start: float
    times: tuple[float, ...] = ()
    """Those of its counts, on the record's clock."""


@dataclass(frozen=True, repr=False, kw_only=True)
class GroupedModel(Model):
    """A `Model` fitted by group.

    Attributes:
        base: The model as it was written.
        by: The column that names the groups, or "series".
        groups: Each group's `name`, `start` and `times`.
    """

    base: Model = field(compare=False)
    by: str
    groups: tuple[Group, ...] = field(compare=False)

    @cached_property
    def rows(self) -> dict[str, Ints]:
        """For each group, where each of the base model's values is among these."""
        places = {name: place for place, name in enumerate(self.parameters)}
        return {
            group.name: np.array(
                [places[n if n in places else f"{n}[{group.name}]"] for n in self.base.parameters],
                dtype=np.intp,
            )
            for group in self.groups
        }

    @cached_property
    def members(self) -> dict[str, Model]:
        """Each group's ordinary model, with its present values."""
        every, found = list(self.parameters.values()), {}
        for group in self.groups:
            pairs = zip(self.base.parameters, self.rows[group.name].tolist(), strict=True)
            found[group.name] = replace(
                group.model,
                parameters={n: replace(every[row], name=n, grouping=None) for n, row in pairs},
                fitted_to=self.fitted_to,
            )
        return found

    @property
    def ungrouped(self) -> Model:
        """As its file would be read: with a line such as r[warm] = 0.7 for each group's value."""
        shared = {n: p for n, p in self.parameters.items() if n in self.base.parameters}
        return replace(
            self.base.with_start(self.start),
            parameters={**self.base.parameters, **shared},
            own={n: p for n, p in self.parameters.items() if n not in shared},
            fitted_to=self.fitted_to,
            fitted_under=self.fitted_under,
            fitted_before=self.fitted_before,
        )

    @property
    def text(self) -> str:
        return self.ungrouped.text

    @property
    def derived(self) -> dict[str, float]:
        each = {group: member.derived for group, member in self.members.items()}
        pairs = {name: name_and_group(name) for name in self.terms}
        return {n: each[group or self.groups[0].name][term] for n, (term, group) in pairs.items()}

    @property
    def key(self) -> Key:
        groups = [[each.name, each.start, self.members[each.name].key] for each in self.groups]
        return {**super().key, "groups": groups}

    def term_rows(self, name: str) -> Ints:
        return self.rows[name_and_group(name)[1] or self.groups[0].name]

    def parameter(self, name: str) -> Parameter:
        first, *others = self.named(name)
        if others:
            raise InputError(f"Each group has its own {name}. Name one, as in {first.name}.")
        return first

    def named(self, name: str) -> list[Parameter]:
        if name in self.parameters:
            return [self.parameters[name]]
        name = self.base.parameter(name).name
        group = name_and_group(name)[1]
        if group and group not in self.rows:
            raise unknown("group", group, self.rows)
        return [p for n, p in self.parameters.items() if n == name or n.startswith(f"{name}[")]

    def with_origin(self, origin: float) -> "GroupedModel":
        """Each group keeps its own clock."""
        return self

    def sharing(self, name: str, value: float) -> "GroupedModel":
        """The model in which the groups have this one value of `name` between them."""
        base = self.ungrouped
        shared = replace(self.named(name)[0], name=name, value=value, grouping="shared")
        own = {n: p for n, p in base.own.items() if name_and_group(n)[0] != name}
        base = replace(base, parameters={**base.parameters, name: shared}, own=own)
        return grouped(base, self.by, self.groups)


def check_size(model: Model, groups: int, by: str) -> None:
    cure = f"Choose fewer with {spell('series')}, or a coarser column than {by}."
    if groups > MOST_GROUPS:
        raise InputError(f"There are {groups:,} groups, and the limit is {MOST_GROUPS}. {cure}")
    count = sum(groups if model.differs(name) else 1 for name in model.parameters)
    if count > MOST_VALUES:
        raise InputError(
            f"{groups} groups would have {count:,} values, and the limit is {MOST_VALUES}. "
            f"Share more of them. {cure}"
        )


def member_of(model: Model, group: str) -> Model:
    """The ordinary model of one group."""
    parameters = {
        name: replace(model.own.get(f"{name}[{group}]", p), name=name, grouping=None)
        for name, p in model.parameters.items()
    }
    return replace(model, parameters=parameters, own={}, fitted_under=None)


def grouped(base: Model, by: str, groups: Sequence[Group]) -> GroupedModel:
    names = [group.name for group in groups]

    def in_each(stems: Iterable[str]) -> tuple[str, ...]:
        return tuple(f"{stem}[{name}]" for name in names for stem in stems)

    parameters = {
        name: base.parameter(name)
        for stem in base.parameters
        for name in (in_each([stem]) if base.differs(stem) else [stem])
    }
    graph, stems = Graph(base.equations.nodes), list(base.parameters)

    def differs(term: int) -> bool:
        nodes = (graph.nodes[node] for node in graph.needed([term]))
        return any(op == "parameter" and base.differs(stems[int(at)]) for op, _, at in nodes)

    changes: Mapping[str, object] = {
        "parameters": parameters,
        "own": {},
        "states": in_each(base.states),
        "observations": in_each(base.observations),
        "equations": groups[0].model.equations,
        "initials": {
            f"{state}[{name}]": f"{stem}[{name}]" if base.differs(stem) else stem
            for name in names
            for state, stem in base.initials.items()
        },
        "terms": {
            name: node
            for stem, node in base.terms.items()
            for name in (in_each([stem]) if differs(node) else [stem])
        },
    }
    given = {each.name: changes.get(each.name, getattr(base, each.name)) for each in fields(Model)}
    return GroupedModel(**given, base=base, by=by, groups=tuple(groups))  # type: ignore[arg-type]


def by_group(notes: Mapping[str, Sequence[str]]) -> list[str]:
    """Each note once, with the groups that it is about unless it is about them all."""
    about: dict[str, list[str]] = {}
    for group, own in notes.items():
        for note in own:
            about.setdefault(note, []).append(group)
    return [n if len(of) == len(notes) else f"{', '.join(of)}: {n}" for n, of in about.items()]


def named_groups(model: Model) -> list[str]:
    """The groups that have values of their own."""
    if isinstance(model, GroupedModel):
        return list(model.members)
    return list(dict.fromkeys(name_and_group(name)[1] for name in model.own))


def one_group(model: Model, group: str | None) -> Model:
    """For an analysis of one set of values: the model itself, or that of the chosen group."""
    names = named_groups(model)
    if not names and group:
        raise InputError(f"{model.name} has no values by group. Leave out {spell('group')}.")
    if not names:
        return model
    if not group:
        raise InputError(
            f"The groups of {model.name} have different values, and this follows one set. "
            f"Choose a group, as in {spell('group', names[0])}."
        )
    if group not in names:
        raise unknown("group", group, names)
    member = model.members[group] if isinstance(model, GroupedModel) else member_of(model, group)
    return replace(member, name=f"{model.name}[{group}]")
