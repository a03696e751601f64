"""The server of the planner's page.

All that the planner has given is one immutable *document* (`document/`). It changes only by small
*commands* (`commands/`), which the *desk* (`desk.py`) records in one saved history. Everything else
is worked out from the document (`derived/`), and turned into JSON for the browser (`views/`).
"""

__all__: list[str] = []
