"""What the terminal shows, and the words that it shares with the page."""

__all__: list[str] = []
