"""What a week adds to a book: its shifts, its orders' dates, and limits for a part of it."""

__all__: list[str] = []
