"""What people do with a device file before the gateway runs it: check, probe and browse."""
