"""Copying a record with some of its fields changed, whether it is a dataclass or a Struct.

A job's and a station's records are msgspec Structs, because a field of one can be stored under
another name than it has in the code. `dataclasses.replace` does not take a Struct.
"""

import dataclasses
from typing import TYPE_CHECKING, Any

from msgspec import Struct, structs

__all__ = ["replace"]

if TYPE_CHECKING:  # The type checker knows a record's fields only for the original function.
    from dataclasses import replace
else:

    def replace(record: Any, /, **changes: Any) -> Any:
        module = structs if isinstance(record, Struct) else dataclasses
        return module.replace(record, **changes)
