"""`stepchord demo --plant`: two tanks that share a dosing pump, on a simulated PLC.

All that Stepchord knows of the plant is in the folder `files`. The modules play the rest: the
process, its PLC, and the people who order batches and resume them.
"""

from pathlib import Path

FILES = Path(__file__).parent / "files"
