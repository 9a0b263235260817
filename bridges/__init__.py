"""What talks to the outside, in MQTT and CloudEvents: the MES, equipment and publisher bridges."""
