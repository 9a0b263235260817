"""An MES and a station's equipment, as they see us: through the broker alone."""

import re
import uuid
from urllib.parse import quote

from tests.support.peer import TIMEOUT, Peer

RECIPE_SCHEMA = "https://aschamberger.github.io/schemas/microdcs/sfc-recipe/v1.0.0/"


def call_type(method):
    """The type of a method or query. A whole type, which has dots, is left as it is."""
    if "." in method:
        return method
    if method.startswith("Request"):
        return f"org.opcfoundation.Machinery.Jobs.{method}.v1"
    return f"org.opcfoundation.ISA95-JOBCONTROL_V2.{method}.v2"


def topic_level(job_id):
    return re.sub(r"[%/+#\x00-\x1f\x7f-\x9f]", lambda found: quote(found[0], safe=""), job_id)


class Result(dict):
    """A job response, with the entries of its JobResponseData at hand."""

    def value(self, id):
        return next((item["Value"] for item in self["JobResponseData"] if item["ID"] == id), None)

    outcome = property(lambda self: self.value("outcome"))
    reason = property(lambda self: self.value("reason"))
    variables = property(lambda self: self.value("variables"))
    steps = property(lambda self: self.value("steps"))
    step_names = property(lambda self: [visit["step"] for visit in self.steps])


class Mes(Peer):
    def __init__(self, mqtt_url, station, prefix="app/jobs"):
        self.station = station
        self.root = f"{prefix}/{station}"
        self.answer_topic = f"test-answers/{uuid.uuid4().hex}"
        self._url = mqtt_url
        super().__init__(mqtt_url, f"{self.root}/#", self.answer_topic)

    @property
    def events(self):
        """Every status event so far."""
        return self.on(f"{self.root}/events")

    @property
    def responses(self):
        """Every answer so far to a call that named no Response Topic."""
        return self.on(f"{self.root}/responses")

    @property
    def indexes(self):
        """The data of every state index so far."""
        return [each.data for each in self.on(f"{self.root}/state-index") if each.payload]

    def call(self, method, data, **attributes):
        """Calls a method, a query or a whole type, and returns the answer."""
        return self.answer(self.send(method, data, **attributes))

    def send(self, method, data, **attributes):
        """Calls without waiting for the answer, and returns the ticket for `answer`."""
        ticket = uuid.uuid4().bytes
        reply_to = {"ResponseTopic": self.answer_topic, "CorrelationData": ticket}
        self.publish_event(f"{self.root}/commands", call_type(method), data, attributes, **reply_to)
        return ticket

    def send_raw(self, payload, attributes=None, content_type=None, **properties):
        """Sends exactly this, and returns the ticket for `answer`.

        With `ResponseTopic=None`, look for the answer in `responses`.
        """
        ticket = uuid.uuid4().bytes
        properties = {"ResponseTopic": self.answer_topic, "CorrelationData": ticket, **properties}
        topic = f"{self.root}/commands"
        self.publish(topic, payload, attributes, ContentType=content_type, **properties)
        return properties["CorrelationData"]

    def answer(self, ticket, timeout=TIMEOUT):
        def answers():
            either = self.on(self.answer_topic) + self.responses
            return [each for each in either if each.correlation_data == ticket]

        return self.wait(answers, "an answer", timeout)[0]

    def configure(self, kind, data, **attributes):
        type = f"com.github.schamberger.ISA95-JOBCONTROL_V2.config.{kind}.v1"
        return self.call(type, data, **attributes)

    def store_recipe(self, id, recipe, **fields):
        """Stores a Work Master, which must be accepted."""
        work_master = {"ID": id, "data": recipe, "dataschema": RECIPE_SCHEMA, **fields}
        return _accepted(self.configure("workmaster", work_master))

    def start(self, job_id, work_master, **fields):
        """Calls StoreAndStart, which must be accepted."""
        order = {"JobOrderID": job_id, "WorkMasterID": [{"ID": work_master}], **fields}
        return _accepted(self.call("StoreAndStart", {"JobOrder": order}))

    def result(self, job_id, timeout=TIMEOUT):
        """Waits until the job's result topic holds a response."""
        topic = f"{self.root}/result/{topic_level(job_id)}"

        def latest():
            return next((each.data for each in reversed(self.on(topic))), None)

        return Result(self.wait(latest, f"the result of {job_id!r}", timeout))

    def listed(self, job_id):
        """The job's entry in the latest index, or None."""
        seen = self.on(f"{self.root}/state-index")
        jobs = seen[-1].data["jobs"] if seen and seen[-1].payload else []
        return next((job for job in jobs if job["job_order_id"] == job_id), None)

    def wait_state(self, job_id, *numbers, timeout=TIMEOUT):
        """Waits until the latest index shows this state and, if given, substate: (4, 2)."""

        def entry():
            job = self.listed(job_id)
            state = job and tuple(each["state_number"] for each in job["state"])
            return job and state[: len(numbers)] == numbers and job

        return self.wait(entry, f"{job_id!r} to be in state {numbers}", timeout)

    def wait_gone(self, job_id, timeout=TIMEOUT):
        self.wait(lambda: not self.listed(job_id), f"{job_id!r} to leave the index", timeout)

    def retained(self, leaf):
        """What a newcomer finds on a topic such as `state-index` or `order/A-1`, or None."""
        topic = f"{self.root}/{leaf}"
        with Peer(self._url, topic) as newcomer:
            newcomer.settle()
            return next((each for each in newcomer.on(topic) if each.retain), None)


def _accepted(answer):
    __tracebackhide__ = True
    assert answer.data["ReturnStatus"] == 1, answer.attributes.get("mdcserrormessage")
    return answer


class Equipment(Peer):
    def __init__(self, mqtt_url, station, prefix="app/equipment"):
        self.station = station
        self.root = f"{prefix}/{station}"
        self._taken = set()
        self._replies = {}
        super().__init__(mqtt_url, f"{self.root}/commands")

    @property
    def commands(self):
        """Every command so far, repeats too."""
        return self.on(f"{self.root}/commands")

    def next_command(self, type=None, timeout=TIMEOUT):
        """Waits for the oldest command, of this type if given, not returned here before."""

        def untaken():
            return [
                (number, command)
                for number, command in enumerate(self.commands)
                if number not in self._taken and type in (None, command.type)
            ]

        number, command = self.wait(untaken, f"a command of type {type or 'any'}", timeout)[0]
        self._taken.add(number)
        return command

    def reply(self, command, data=None, error=None, *, wait=True, **attributes):
        """Answers a command. `error` is the text of an equipment error."""
        if error is not None:
            attributes = {"mdcserrorkind": "fault", "mdcserrormessage": error, **attributes}
        return self.publish_event(
            command.response_topic,
            f"{command.type}.reply",
            data,
            {"causationid": command.id, **attributes},
            CorrelationData=command.correlation_data,
            wait=wait,
        )

    def auto_reply(self, replies):
        """From now on, answers each type in `replies` with its data, or a function of the command.

        The key `*` stands for every other type.
        """
        self._replies = dict(replies)

    def event(self, type, data, job=None, id=None, retain=False, **attributes):
        """Sends an event, and returns its id."""
        attributes = {"joborderid": job, "id": id, **attributes}
        return self.publish_event(f"{self.root}/events", type, data, attributes, retain=retain)

    def signal(self, data, job=None):
        return self.event("stepchord.signal.v1", data, job)

    def hold(self, reason, *, id=None, **fields):
        return self.event("stepchord.hold.v1", {"reason": reason, **fields}, id=id)

    def got(self, count):
        """Waits for this many commands. Returns the type of each so far, with its data's values."""
        self.wait(lambda: len(self.commands) >= count, f"{count} commands")
        self.settle()
        return [" ".join(map(str, (c.type, *(c.data or {}).values()))) for c in self.commands]

    def on_received(self, received):
        replies = self._replies
        key = received.type if received.type in replies else "*"
        if received.topic == f"{self.root}/commands" and key in replies:
            reply = replies[key]
            self.reply(received, reply(received) if callable(reply) else reply, wait=False)
