"""MQTT and CloudEvents: the MES bridge, the equipment bridge and the publisher."""
