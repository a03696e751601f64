"""What a user may ask of an answer beside its costs: frozen cars, pins, shifts, moves and
deferrals.

A `Problem` holds all of that. It turns it into two things that solvers know: a smaller instance,
and a `Baseline`, which says where each car may stand.
"""
