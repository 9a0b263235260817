"""The keys of a device file. Defaults are those of the classes in `model`."""

from typing import Any, ClassVar, TypeVar
from urllib.parse import urlsplit

from marshmallow import ValidationError

from bridges.gateway.file import model
from bridges.gateway.file.model import Protocol, Security, SecurityPolicy, SignalType, WordOrder
from graph.names import quote, suggest
from recipes import fields
from recipes.element import Element, Nested, Read
from recipes.fields import Convert, Value, normalize_key
from recipes.problems import Problem, below, warning

T = TypeVar("T")

_ONLY_FOR = {
    (Protocol.MODBUS,): ("unit", "word_order"),
    (Protocol.MQTT,): ("availability", "ca_file"),
    (Protocol.OPC_UA,): ("security", "policy", "server_cert_file"),
    (Protocol.OPC_UA, Protocol.MODBUS): ("poll_seconds",),
    (Protocol.OPC_UA, Protocol.MQTT): (
        "user",
        "password",
        "password_file",
        "cert_file",
        "key_file",
    ),
}


def _url(value: Any) -> str:
    """A device's URL. It may have a password in any part, so no message quotes any of it."""
    try:
        parts = urlsplit(value if isinstance(value, str) else "")
        sound = parts.hostname and parts.port != 0 and not (parts.query or parts.fragment)
        pathless = parts.path in ("", "/") or parts.scheme == "opc.tcp"
        known = parts.scheme in model.SCHEMES and value.startswith(f"{parts.scheme}://")
        if sound and pathless and known and "@" not in parts.path and " " not in parts.netloc:
            return str(value)
    except ValueError:
        pass
    raise ValidationError(
        "must look like opc.tcp://host:4840, modbus://host:502, mqtt://host:1883 or "
        "mqtts://host:8883; give a login as user and password"
    )


def _secret(value: Any) -> str:
    if not isinstance(value, str):
        raise ValidationError("must be text; put it in quotes")
    return value


def _tag(value: Any) -> str:
    """YAML reads the Modbus tag 40101 as a number."""
    if not (tag := str(value) if type(value) is int else fields.text(value)).strip():
        raise ValidationError("must not be empty")
    return tag


def _within(convert: Convert, least: float, most: float) -> Convert:
    def check(value: Any) -> Any:
        if not least <= (number := convert(value)) <= most:
            raise ValidationError(fields.expected(f"from {least:g} to {most:g}", value))
        return number

    return check


def _scale(value: Any) -> Any:
    """A scale or an offset that is left blank is refused, since it would change every value."""
    if not fields.number(value):
        raise ValidationError("must not be 0")
    return value


def _numbers(value: Any) -> Any:
    return fields.list_of(fields.integer)(value if isinstance(value, list) else [value])


def _by_name(read: Read, **options: Any) -> Nested:
    """A field that has things of one kind, each under its name."""

    def read_each(items: dict[str, Any], path: str, problems: list[Problem]) -> dict[str, Any]:
        for name in items:
            try:
                fields.name(name)
            except ValidationError as error:
                problems.append(Problem(below(path, (name,)), f"the name {error}"))
        return {name: read(item, below(path, (name,)), problems) for name, item in items.items()}

    return Nested(read_each, fields.mapping, **options)


class _Part(Element[T]):
    """A part of a device file. If it is faulty, it is not built, and reading goes on with None."""

    placeholders: ClassVar[dict[str, Any]] = {}

    def build(self, values: dict[str, Any]) -> Any:
        required = (name for name, field in self.fields.items() if field.required)
        return super().build(values) if all(name in values for name in required) else None


class AvailabilitySchema(_Part[model.Availability]):
    model = model.Availability

    tag = Value(_tag, required=True)
    online = Value(fields.anything)
    field = Value(fields.text)


class DeviceSchema(_Part[model.DeviceSettings]):
    model = model.DeviceSettings
    aliases: ClassVar[dict[str, str]] = {"username": "user"}

    url = Value(_url, required=True)
    user = Value(fields.text)
    password = Value(_secret)
    password_file = Value(_secret)
    timeout_seconds = Value(_within(fields.number, 0.05, 60))
    poll_seconds = Value(_within(fields.number, 0.01, 60))
    heartbeat = Value(_tag)
    unit = Value(_within(fields.integer, 0, 255))
    word_order = Value(fields.one_of(WordOrder))
    availability = Nested(AvailabilitySchema().read)
    security = Value(fields.one_of(Security))
    policy = Value(fields.one_of(SecurityPolicy))
    server_cert_file = Value(fields.text)
    ca_file = Value(fields.text)
    cert_file = Value(fields.text)
    key_file = Value(fields.text)

    def read(self, data: object, path: str, problems: list[Problem]) -> Any:
        if not isinstance(data, dict):  # It may be the bare URL, so it is not quoted.
            problems.append(Problem(path, 'expected an object, such as {url: "modbus://host"}'))
            return None
        given = {normalize_key(key) for key in data}
        known = set(map(normalize_key, (*self.fields, *self.aliases)))
        if any(v is None and normalize_key(k) not in known for k, v in data.items()):
            # Inside braces a comma ends a value, so such a key may be the rest of a password.
            problems.append(Problem(path, "a key has no value; put text with a comma in quotes"))
            data = {key: value for key, value in data.items() if value is not None}
        if device := super().read(data, path, problems):
            for protocols, keys in _ONLY_FOR.items():
                for key in keys if device.protocol not in protocols else ():
                    if normalize_key(key) in given:
                        cause = f"means nothing for {device.protocol}; remove it"
                        problems.append(Problem(below(path, (key,)), cause))
        return device


class SignalSchema(_Part[model.Signal]):
    model = model.Signal

    device = Value(fields.name, required=True)
    tag = Value(_tag, required=True)
    field = Value(fields.text)
    type = Value(fields.one_of(SignalType))
    scale = Value(_scale, null="")
    offset = Value(fields.number, null="")
    deadband = Value(_within(fields.number, 0, 1e18))


class WriteSchema(_Part[model.Write]):
    model = model.Write

    device = Value(fields.name, required=True)
    tag = Value(_tag, required=True)
    value = Value(fields.anything, required=True)
    scale = Value(_scale, null="")
    offset = Value(fields.number, null="")


class UntilSchema(_Part[model.Until]):
    model = model.Until

    until = Value(fields.expression, required=True)
    timeout_seconds = Value(fields.seconds)


class ReplySchema(_Part[model.Reply]):
    model = model.Reply

    reply = Value(fields.mapping, required=True)


_STEPS: dict[str, Element[Any]] = {"until": UntilSchema(), "reply": ReplySchema()}
_WRITE = WriteSchema()


def _read_step(data: Any, path: str, problems: list[Problem]) -> Any:
    keys = [normalize_key(key) for key in data] if isinstance(data, dict) else ["tag"]
    if kind := next((key for key in keys if key in _STEPS), None):
        return _STEPS[kind].read(data, path, problems)
    if {"device", "tag", "value"}.isdisjoint(keys):
        hint = suggest(keys[0], _STEPS) if keys else ""
        problems.append(Problem(path, f"expected device, tag and value, or until, or reply{hint}"))
        return None
    return _WRITE.read(data, path, problems)


def _read_steps(data: Any, path: str, problems: list[Problem]) -> tuple[Any, ...]:
    if isinstance(data, dict):
        return (_read_step(data, path, problems),)
    if not isinstance(data, list):
        problems.append(Problem(path, fields.expected("a list of writes, waits and replies", data)))
        return ()
    if not data:
        problems.append(warning(path, "does nothing, and is answered at once as if it had worked"))
    return tuple(_read_step(each, below(path, (n,)), problems) for n, each in enumerate(data))


class EventSchema(_Part[model.Event]):
    model = model.Event

    when = Value(fields.expression, required=True)
    data = Value(fields.mapping)


class PhaseCommandsSchema(_Part[model.PhaseCommands]):
    model = model.PhaseCommands
    aliases: ClassVar[dict[str, str]] = {"unhold": "restart"}

    start = Value(fields.integer, required=True)
    stop = Value(fields.integer, required=True)
    reset = Value(fields.integer)
    hold = Value(fields.integer)
    restart = Value(fields.integer)
    clear = Value(fields.integer)


class PhaseStatesSchema(_Part[model.PhaseStates]):
    model = model.PhaseStates
    aliases: ClassVar[dict[str, str]] = {"execute": "running", "completed": "complete"}

    idle = Value(_numbers, required=True)
    running = Value(_numbers, required=True)
    complete = Value(_numbers, required=True)
    held = Value(_numbers)
    stopped = Value(_numbers)
    aborted = Value(_numbers)

    def read(self, data: object, path: str, problems: list[Problem]) -> Any:
        states, meanings = super().read(data, path, problems), dict[int, str]()
        for name in self.fields:
            for number in getattr(states, name, ()):
                if (first := meanings.setdefault(number, name)) != name:
                    cause = f"{number} is {quote(first)} too; give each number one meaning"
                    problems.append(Problem(below(path, (name,)), cause))
        return states


class ProfileSchema(_Part[model.Profile]):
    model = model.Profile

    commands = Nested(PhaseCommandsSchema().read, required=True)
    states = Nested(PhaseStatesSchema().read, required=True)


def _read_profile(data: Any, path: str, problems: list[Problem]) -> Any:
    return data if isinstance(data, str) else ProfileSchema().read(data, path, problems)


class PhaseSchema(_Part[model.PhaseSettings]):
    model = model.PhaseSettings

    device = Value(fields.name, required=True)
    profile = Nested(_read_profile, required=True)
    command = Value(_tag, required=True)
    state = Value(_tag, required=True)
    request = Value(_tag)
    parameters = Value(fields.object_of(_tag))
    reports = Value(fields.object_of(_tag))


class StationSchema(_Part[model.StationSettings]):
    model = model.StationSettings

    signals = _by_name(SignalSchema().read)
    commands = _by_name(_read_steps)
    events = _by_name(EventSchema().read)
    phases = _by_name(PhaseSchema().read)
    safe = Value(fields.list_of(fields.name))
    heartbeat_seconds = Value(fields.seconds)
    user = Value(fields.text)
    password_file = Value(_secret)


class DeviceFileSchema(_Part[model.DeviceFile]):
    model = model.DeviceFile

    devices = _by_name(DeviceSchema().read, required=True)
    profiles = _by_name(ProfileSchema().read)
    stations = _by_name(StationSchema().read)
