"""What a day's terms offer to the state graph, and so which objective's graph is walked.

To *walk* a graph is to search it for sequences. The other objectives' graphs only give bounds.
"""

from carseq.model import Instance
from carseq.proof import COLOURS
from cp.graph.members import Group, members_of, terms_by_source


def walked_objective(instance: Instance) -> str | None:
    """The objective whose graph is walked: as a rule, the first that has members.

    Musts without a ratio give way to a later objective, in whose graph they can be kept. Nothing is
    walked if the members are the colours alone, which the batch ants and the annealing arrange far
    better.
    """
    with_members = (name for name in instance.objectives if members_of(instance, name))
    musts = None
    for name in with_members:
        members = members_of(instance, name)
        if instance.ranking[name].is_must and all(member.source.is_rule for member in members):
            musts = name
        elif any(member.source != COLOURS for member in members):
            return name
        else:
            return None
    return musts


def is_complete(instance: Instance, group: Group) -> bool:
    """Whether a walk on the group's graph costs just what its sequence does, so that no term that
    can bind is left out."""
    if instance.backlog:
        return False
    inside = {member.source for member in group if member.is_exact}
    counted = (*instance.objectives, "")  # The objective "" has the batch limit.
    for source, term in terms_by_source(instance):
        if source not in inside and term.objective in counted and term.can_bind(instance.demand):
            return False
    return True


def needs_mending(instance: Instance) -> bool:
    """Whether the walked objective's own graph leaves out a term that can bind."""
    objective = walked_objective(instance) or ""
    return not is_complete(instance, members_of(instance, objective))
