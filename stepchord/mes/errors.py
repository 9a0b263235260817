"""What the MES client raises."""


class MesError(Exception):
    """Something asked of a station was not done. The message says why, in one line."""


class NoAnswer(MesError):
    """The broker or the station could not be heard in time. A call may still have been applied."""


class Refused(MesError):
    """The station changed nothing. `status` is its ReturnStatus, `kind` names the cause."""

    def __init__(self, status: int, kind: str, message: str) -> None:
        super().__init__(status, kind, message)
        self.status = status
        self.kind = kind
        self.message = message

    def __str__(self) -> str:
        return f"{self.message} ({self.kind}, ReturnStatus {self.status})"
