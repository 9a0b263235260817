"""The two ways in which an expression fails."""


class ExpressionError(ValueError):
    """The text is no expression. `position` is the column of the fault, counted from 1."""

    def __init__(self, reason: str, position: int) -> None:
        super().__init__(reason, position)
        self.reason = reason
        self.position = position

    def __str__(self) -> str:
        return f"column {self.position}: {self.reason}"


class EvaluationError(ValueError):
    """The values that an expression read give it no result, as in a division by zero."""
