"""The server of the planner's page.

All of the page's state is here, on the *desk* (`desk.py`), and none is in the browser. So a reload
loses nothing.
"""

__all__: list[str] = []
