"""The MES bridge's loop. It is one thread, so calls are applied in the order sent.

A call is committed, then answered, then acknowledged. After a crash between any two of these the
broker delivers it again, and it gets its first answer.
"""

from bridges.duty import POLL_SECONDS, Duty
from bridges.mes.answers import Answerer
from bridges.mes.inbound import receive
from bridges.mqtt.topics import Side


def serve(duty: Duty) -> None:
    with duty.listener(duty.topics.mes_commands) as link:
        answerer = Answerer(link, duty.topics)
        duty.ready()
        while duty.goes_on():
            link.poll(POLL_SECONDS)
            answerer.settle()
            if delivery := link.take():
                message = delivery.message
                place = duty.topics.parse(message.topic)
                if place and place.side is Side.MES:
                    call, answer = receive(duty.engine, place.station, message)
                    answerer.send(place.station, message, call, answer)
                link.ack(delivery)
        answerer.drain()
