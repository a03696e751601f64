"""The ants that walk the chart of the state graph, and their trail on its arcs."""
