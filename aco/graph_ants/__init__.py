"""The ants that walk the chart, and their trail on its arcs.

The *chart* is the state graph and its Lagrange multipliers as plain tables (see
`carseq/walks/chart.py`). Its arcs are labelled with *kinds* of car: classes that the graph cannot
tell apart. In this folder, a kind is always a kind of car.
"""
