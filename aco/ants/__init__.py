"""The ants of Morin's thesis, which build a sequence class by class, and those that it reviews.

`builder.py` is their Python side. It calls one kernel, `advance` in `construction.py`, which all of
these variants share. To follow a step, read `problem.py`, `prefixes.py` and `choice.py` in turn.

Throughout the folder:

- A ratio q/p allows q cars with an option (its *capacity*) in any *window* of p cars.
- A `car` is the index of its class.
- A *cut* is a place between two cars. Cut k has k cars before it.
- *Lanes* are 16 numbers that the processor works on at once, one for each class or option. A
  *block* is one such set of 16: class 20 is in block 1, lane 4.
- In a kernel, `range(n if condition else 0)` is a loop that runs only under the condition.
- Sections, equations and figures are the thesis's.
"""

__all__: list[str] = []
