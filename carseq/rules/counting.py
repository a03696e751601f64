"""The ways of counting a ratio's conflicts, which docs/problem.md defines."""

COUNTING_RULES = ("windows", "excess", "renault")
