"""The planner's page. All of its state is here and none in the browser, so a reload loses
nothing."""

__all__: list[str] = []
