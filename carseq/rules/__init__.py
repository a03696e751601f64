"""A plant's own rules: their wording, the cars that they pick, and the spans that they count."""

__all__: list[str] = []
