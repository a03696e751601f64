"""Posts all the bounds that counting gives. They need no graph, and no compiled kernel."""

from collections.abc import Iterator

import numpy as np

from carseq.model import Instance
from carseq.paint import bound_on_changes, changes_across_empty_places, changes_to_fill
from carseq.proof import COLOUR_CHANGES, CostSource, GroupBound, Part, Proof
from carseq.run.incumbent import Incumbent
from carseq.terms.objectives import COLOUR, MUST
from carseq.terms.runs import UNLIMITED, Runs
from cp.bounds.counting.one_option import binding_options, counting_bound
from cp.bounds.counting.one_rule import counted_changes
from cp.bounds.counting.rule_counting import impossible_rules


def post_counted_bounds(incumbent: Incumbent) -> None:
    """Gives the incumbent each objective's bounds by counting, unless it has them already."""
    if incumbent.is_counted:
        return
    instance = incumbent.instance
    for name, objective in instance.ranking.items():
        if objective.colour_weight:
            fewest = objective.colour_weight * bound_on_changes(instance)
            incumbent.prove(name, Proof(colour_runs=fewest), "colour runs")
            for group in _under_limited_runs(instance, objective.colour_weight):
                incumbent.prove(name, Proof((group,)), "colour runs", group.assumes)
        elif name == COLOUR and instance.colour_names and instance.empty:
            fewest = instance.colour_weight * changes_across_empty_places(instance)
            own = (k for k, term in enumerate(instance.applied_rules) if term.objective == COLOUR)
            incumbent.prove(name, Proof(colour_runs=fewest, colour_rules=tuple(own)), "colour runs")
        options = [counting_bound(instance, option) for option in binding_options(instance, name)]
        rules: list[Part] = [*impossible_rules(instance, name), *counted_changes(instance, name)]
        incumbent.prove(name, Proof.of([*rules, *options]), "counting")
    incumbent.is_counted = True


def _under_limited_runs(instance: Instance, weight: int) -> Iterator[GroupBound]:
    """A bound on the colour changes for each must that limits every colour's runs all day."""
    for number, term in enumerate(instance.applied_rules):
        if not isinstance(term, Runs) or term.objective != MUST or not 0 < term.most < UNLIMITED:
            continue
        pairs = np.unique(np.column_stack([instance.colours, term.values]), axis=0)
        # If all cars of a colour have one value, a run of the colour is within a run of the value.
        has_one_value_each = len(pairs) == len(instance.colour_names) and term.values.min() >= 0
        if has_one_value_each and term.within == range(instance.cars):
            bound = weight * changes_to_fill(instance, term.most)
            kept = (CostSource(is_rule=True, number=number),)
            yield GroupBound((), bound, rules=(COLOUR_CHANGES,), kept=kept, assumes=(MUST,))
