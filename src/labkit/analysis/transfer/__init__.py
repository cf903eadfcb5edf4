"""Transfer functions of first and second order."""

__all__: list[str] = []
