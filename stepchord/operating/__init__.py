"""What operators see and do, for the console and the command line alike.

Every view is a frozen dataclass of plain data. Its field names are the keys of the JSON that
`--json` and the console's API give, so they never change. A time is in milliseconds since 1970.
"""
