"""The scorer's word on the sequences that a cycle's ants have built."""

import numpy as np

from carseq.model import Instance
from carseq.scoring import sequence_costs


def true_costs(instance: Instance, sequences: np.ndarray) -> np.ndarray:
    """The cost of each row of `sequences`, with all objectives packed into one score."""
    costs = [instance.weighted(sequence_costs(instance, sequence)) for sequence in sequences]
    return np.array(costs, instance.cost_type)
