"""Every topic name, and the parsing of a topic into its station and its purpose."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple
from urllib.parse import unquote

from bridges.mqtt.strings import as_level, string_fault, topic_fault


class Side(StrEnum):
    MES = "mes"
    EQUIPMENT = "equipment"


class ParsedTopic(NamedTuple):
    """What a topic stands for. Only the leaves `order` and `result` have a job id."""

    side: Side
    station: str
    leaf: str
    job_id: str = ""


_LEAVES = {
    Side.MES: {"commands", "responses", "events", "state-index", "metadata"},
    Side.EQUIPMENT: {"commands", "responses", "events", "marker", "heartbeat"},
}
_JOB_LEAVES = {"order", "result"}


@dataclass(frozen=True, slots=True)
class Topics:
    """The topics under two prefixes. With `+` as the station, each is a filter for all stations."""

    jobs_prefix: str
    equipment_prefix: str

    def mes_commands(self, station: str) -> str:
        return f"{self.jobs_prefix}/{station}/commands"

    def mes_responses(self, station: str) -> str:
        return f"{self.jobs_prefix}/{station}/responses"

    def mes_events(self, station: str) -> str:
        return f"{self.jobs_prefix}/{station}/events"

    def index(self, station: str) -> str:
        return f"{self.jobs_prefix}/{station}/state-index"

    def metadata(self, station: str) -> str:
        return f"{self.jobs_prefix}/{station}/metadata"

    def order(self, station: str, job_id: str | None) -> str:
        """The topic of a job's order. With None as the job id, it is a filter for all orders."""
        return f"{self.jobs_prefix}/{station}/order/{_job_level(job_id)}"

    def result(self, station: str, job_id: str | None) -> str:
        """The topic of a job's result. With None as the job id, it is a filter for all results."""
        return f"{self.jobs_prefix}/{station}/result/{_job_level(job_id)}"

    def equipment_commands(self, station: str) -> str:
        return f"{self.equipment_prefix}/{station}/commands"

    def equipment_responses(self, station: str) -> str:
        return f"{self.equipment_prefix}/{station}/responses"

    def equipment_events(self, station: str) -> str:
        return f"{self.equipment_prefix}/{station}/events"

    def equipment_answers(self, station: str) -> str:
        """The Response Topic that we suggest to equipment, and that the example ACL allows."""
        return f"{self.equipment_prefix}/{station}/answers"

    def marker(self, station: str) -> str:
        return f"{self.equipment_prefix}/{station}/marker"

    def heartbeat(self, station: str) -> str:
        return f"{self.equipment_prefix}/{station}/heartbeat"

    def parse(self, topic: str) -> ParsedTopic | None:
        """What `topic` stands for, or None if it is not one of ours."""
        # Equipment comes first: its prefix may lie under the other, and look like a station there.
        for side, prefix in (Side.EQUIPMENT, self.equipment_prefix), (Side.MES, self.jobs_prefix):
            if not topic.startswith(f"{prefix}/"):
                continue
            match topic[len(prefix) + 1 :].split("/"):
                case [station, leaf] if leaf in _LEAVES[side]:
                    return ParsedTopic(side, station, leaf)
                case [station, leaf, level] if side is Side.MES and leaf in _JOB_LEAVES:
                    return ParsedTopic(side, station, leaf, unquote(level))
        return None

    def may_answer_on(self, topic: str) -> bool:
        """Whether an answer on this Response Topic could be taken for nothing but an answer."""
        if topic_fault(topic) or topic.startswith("$"):
            return False
        parsed = self.parse(topic)
        if parsed is None:
            # A machine may listen to everything below its station.
            return self._prefix_of(topic) != self.equipment_prefix
        return (parsed.side, parsed.leaf) == (Side.MES, "responses")

    def may_answer_equipment_on(self, station: str, topic: str) -> bool:
        """The same for equipment, which must not make us speak to an MES or another station."""
        if topic_fault(topic) or topic.startswith("$") or self.parse(topic):
            return False
        if (prefix := self._prefix_of(topic)) is None:
            return True
        own, commands = f"{self.equipment_prefix}/{station}/", self.equipment_commands(station)
        is_own = prefix == self.equipment_prefix and topic.startswith(own)
        return is_own and not topic.startswith(f"{commands}/")

    def _prefix_of(self, topic: str) -> str | None:
        """The prefix under which a topic lies. If one lies under the other, the longer counts."""
        prefixes = (self.jobs_prefix, self.equipment_prefix)
        above = [prefix for prefix in prefixes if f"{topic}/".startswith(f"{prefix}/")]
        return max(above, key=len, default=None)


def station_fault(name: str) -> str:
    """Why no station can have this name, or empty text if one can. It is one level of a topic."""
    if not name or set(name) & set("/+#"):
        return f"{name!r} must be one topic level: no /, + or #"
    if fault := string_fault(name):
        return f"{name[:80]!r} cannot be part of a topic: it {fault}"
    return ""


def _job_level(job_id: str | None) -> str:
    return "+" if job_id is None else as_level(job_id)
