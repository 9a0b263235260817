"""What operators see and do, for the console and the command line alike.

Every view is a frozen dataclass of plain data. A time is in milliseconds since 1970.
"""
