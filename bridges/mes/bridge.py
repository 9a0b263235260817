"""The MES bridge's loop. It is one thread, so calls are applied in the order sent.

A call is committed, then answered, and acknowledged once the broker has the answer. After a crash
between any two of these the broker delivers it again, and it gets its first answer.
"""

from bridges.mes.answers import Answerer
from bridges.mes.inbound import receive
from bridges.mqtt.topics import Side
from bridges.runtime import POLL_SECONDS, Duty


def serve(duty: Duty) -> None:
    with duty.listener(duty.topics.mes_commands) as calls, duty.sender() as answers:
        answerer = Answerer(answers, duty.topics, acknowledge=calls.ack)
        duty.ready()
        while duty.goes_on():
            calls.poll(POLL_SECONDS, also=[answers])
            answers.poll(0)
            answerer.settle()
            if answerer.is_behind:
                answerer.drain()
            if delivery := calls.take():
                place = duty.topics.parse(delivery.message.topic)
                if place and place.side is Side.MES:
                    call, answer = receive(duty.engine, place.station, delivery.message)
                    answerer.send(place.station, delivery, call, answer)
                else:
                    answerer.pass_over(delivery)
        answerer.drain()
