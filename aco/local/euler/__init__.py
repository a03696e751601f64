"""Moves to another Euler tour of the same arcs, which leave the state graph's cost as it is."""
