"""Carrying out commands, each once.

`intake` takes a command from the broker, and makes an `execution` of it. `order` says what it must
wait for, or what it cancels. It then runs by the rules of `starts`, of `stops` or of `phases`.
"""
