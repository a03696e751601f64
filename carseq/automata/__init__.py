"""Automata: machines that read a line car by car, and say what each car costs.

A term that can be told so offers its automaton, and the state graph is the product of those.
"""

__all__: list[str] = []
