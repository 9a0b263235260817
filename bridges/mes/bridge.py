"""The MES bridge's loop. It is one thread, so calls are applied in the order sent.

A call is committed, then answered, and acknowledged once the broker has the answer. After a crash
between any two of these the broker delivers it again, and it gets its first answer.
"""

from bridges.mes.answers import Answerer
from bridges.mes.inbound import receive
from bridges.mqtt.topics import Side
from bridges.outlet import Outlet
from bridges.runtime import POLL_SECONDS, BridgeRuntime


def serve(runtime: BridgeRuntime) -> None:
    with runtime.listener(runtime.topics.mes_commands) as calls, runtime.sender() as answers:
        outlet = Outlet(runtime.engine.db.witness)
        answerer = Answerer(answers, outlet, runtime.topics, acknowledge=calls.ack)
        runtime.ready()
        while runtime.should_continue():
            calls.poll(outlet.seconds_until_due(POLL_SECONDS), also=[answers])
            answers.poll(0)
            answerer.settle()
            if answerer.is_behind and not outlet.is_waiting:  # Or an Abort would wait too.
                answerer.drain()
            if delivery := calls.take():
                parsed = runtime.topics.parse(delivery.message.topic)
                if parsed and parsed.side is Side.MES and not runtime.rivals.serve(parsed.station):
                    call, answer = receive(runtime.engine, parsed.station, delivery.message)
                    answerer.send(parsed.station, delivery, call, answer)
                else:
                    answerer.acknowledge_only(delivery)
        answerer.drain()
