"""How a memory budget is shared out among the exact side's tables and models."""

from dataclasses import dataclass

from carseq.cars import whole
from cp.choices import DEFAULT_MEMORY_MB

LIBRARIES_MB = 400  # Python, numba and OR-Tools before any work is done
LEAST_TABLES_MB = 100  # If this is raised, more small budgets are refused.
BYTES_PER_ARC = 10  # at the peak of building a graph, whose states share their rows of arcs
BYTES_PER_VARIABLE = 4000  # in CP-SAT, with its constraints and learnt clauses


@dataclass(frozen=True)
class Budget:
    """A memory budget, and the sizes that it allows."""

    megabytes: int = DEFAULT_MEMORY_MB

    def __post_init__(self) -> None:
        whole(self.megabytes, "the memory budget in MB", LIBRARIES_MB + LEAST_TABLES_MB)

    @property
    def table_bytes(self) -> int:
        """The memory for one graph, table of completions, beam or CP-SAT model."""
        return (self.megabytes - LIBRARIES_MB) * 2**20 // 4

    @property
    def guide_bytes(self) -> int:
        """The memory for the guide. It gets more, since the bound's tables are freed by then."""
        return 2 * self.table_bytes

    @property
    def graph_arcs(self) -> int:
        """The most arcs that a state graph may have."""
        return self.table_bytes // BYTES_PER_ARC

    @property
    def model_variables(self) -> int:
        """The most variables that a CP-SAT model may have."""
        return self.table_bytes // BYTES_PER_VARIABLE
