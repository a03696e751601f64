"""What a caller may ask of the exact side. The flags need it too, so it imports nothing."""

ENGINES = ("auto", "cpsat")
DEFAULT_MEMORY_MB = 2048
