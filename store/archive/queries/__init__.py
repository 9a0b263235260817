"""Reading the archive: finding runs by its indexes, and loading what it has of one."""

from functools import partial

from sqlalchemy import Connection

from store.archive.queries import finding, loading


class Reader:
    """The queries, bound to one transaction. Its user need not import them, nor SQLAlchemy."""

    def __init__(self, connection: Connection) -> None:
        self.latest = partial(finding.latest, connection)
        self.last_with_id = partial(finding.last_with_id, connection)
        self.has_station = partial(finding.has_station, connection)
        self.taken_over = partial(finding.taken_over, connection)
        self.with_lots = partial(finding.with_lots, connection)
        self.materials_of = partial(finding.materials_of, connection)
        self.runs = partial(loading.runs, connection)
        self.journal = partial(loading.journal, connection)
        self.order = partial(loading.order, connection)
        self.series = partial(loading.series, connection)
        self.gaps = partial(loading.gaps, connection)
