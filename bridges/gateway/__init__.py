"""The gateway: it carries out a station's commands on PLCs and devices, and sends their signals.

It is equipment like any other, and knows Stepchord only through the broker. `file` reads the device
file, `devices` speaks the protocols, and `commands` decides what is written when. `station` joins
them, and `service` runs it all in one thread.
"""
