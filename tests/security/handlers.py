"""A plug-in whose handler tells what its process has inherited."""

import os

from stepchord.plugins import handler


@handler("inherited")
def inherited(_call):
    return {"names": [name for name in os.environ if name.startswith("STEPCHORD_")]}
