"""The commands. Each is a pure function from a document and a `Command` to a `Change`.

To refuse, it raises an `InputError`, whose message the planner sees.
"""
