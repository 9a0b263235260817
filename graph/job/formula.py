"""The version of a formula: a Work Master with its values, and those of its sub-recipes."""

from collections.abc import Mapping
from hashlib import sha256

import msgspec

from graph.job.run import Master
from graph.names import fold


def formula_version(main: str, masters: Mapping[str, Master]) -> str:
    """A hash that changes with any recipe, and with any value of a Work Master.

    `masters` has `main` and all its sub-recipes, as an order does. The values of an order, and the
    id of `main`, are no part of it.
    """

    def content(master: Master) -> object:
        values = {fold(name): value for name, value in master.parameters.items()}
        return master.chart.digest, values

    others = {master_id: content(each) for master_id, each in masters.items() if master_id != main}
    encoded = msgspec.json.encode((content(masters[main]), others), order="sorted")
    return sha256(encoded).hexdigest()[:32]
