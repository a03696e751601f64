"""What a day's terms offer to the state graph, and so which objective's graph is walked."""

from carseq.model import Instance
from carseq.proof import COLOURS
from cp.graph.members import Group, members_of, terms_by_source


def walked_objective(instance: Instance) -> str | None:
    """The first that has members, unless those are the colours alone, which the batch ants and
    the annealing arrange far better. Musts without a ratio are only kept in a later graph."""
    with_members = (name for name in instance.objectives if members_of(instance, name))
    musts = None
    for name in with_members:
        objective, members = instance.ranking[name], members_of(instance, name)
        if objective.is_must and all(member.source.is_rule for member in members):
            musts = name
        elif any(member.source != COLOURS for member in members):
            return name
        else:
            return None
    return musts


def is_complete(instance: Instance, group: Group) -> bool:
    """Whether a walk on the group's graph costs just what its sequence does, so that no term that
    can bind is left out."""
    inside = {member.source for member in group if member.is_exact}
    outside = (term for source, term in terms_by_source(instance) if source not in inside)
    counted = (*instance.objectives, "")
    return not instance.backlog and not any(
        term.objective in counted and term.can_bind(instance.demand) for term in outside
    )


def needs_mending(instance: Instance) -> bool:
    """Whether the walked objective's own graph leaves out a term that can bind."""
    return not is_complete(instance, members_of(instance, walked_objective(instance) or ""))
