"""The ants that rebuild a good plan batch by batch, so that it has fewer colour changes.

A cycle (`builder.py`) has three steps:

1. Lay out a graph around the plan, on which no walk is worse in an earlier objective (`layers.py`).
2. Give the walks weights, under which a random one is expected to use just the day's cars, in few
   batches (`planning.py`, by means of `fitting.py`).
3. *Dive*: run a narrow beam search from the first car to the last, in which ants draw whole batches
   by those weights (`dive.py`).

`walks.py` is the Python side of the kernels that sum the weights (`passes.py`) and draw by them
(`drawing.py`). Throughout the folder:

- A *batch* is a run of cars of one colour.
- A *pattern* is what the terms that must not get worse see of a car, such as its options.
- A *kind* of car is a pattern with a colour.
- A *resource* is something that a sequence uses up: the cars of a kind, or the batches of a colour.
  A table by resource has the kinds first, and then the colours.
"""
