"""The links to devices: one module for each protocol, and `device` for what they have in common."""

from bridges.gateway.devices.device import Device
from bridges.gateway.file.model import DeviceSettings, Protocol


def make_device(name: str, settings: DeviceSettings) -> Device:
    """A protocol's library is loaded only if a device needs it."""
    if settings.protocol is Protocol.OPC_UA:
        from bridges.gateway.devices.opcua import OpcUaDevice

        return OpcUaDevice(name, settings)
    if settings.protocol is Protocol.MODBUS:
        from bridges.gateway.devices.modbus import ModbusDevice

        return ModbusDevice(name, settings)
    from bridges.gateway.devices.mqtt import MqttDevice

    return MqttDevice(name, settings)
