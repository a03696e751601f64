"""The one reader of numbers, dates, times, durations and calendar weeks.

`numbers.py`, `dates.py` and `clocks.py` say what one text can mean. The readers of columns
decide between those meanings by all of a column's cells, and say what they had to assume.
"""

__all__: list[str] = []
