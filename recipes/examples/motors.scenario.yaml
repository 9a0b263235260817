cases:
  both start:
    replies: {pump: {delay: 3}, fan: {delay: 5}}
    expect: {outcome: completed, duration: 605, steps: [Ready, StartPump, StartFan, Run, Done]}
  the fan trips:
    replies: {fan: {error: overload relay}}
    expect:
      commands:
        - pump.start
        - fan.start
        - fan.stop
        - pump.stop
        - {type: drives.fault, data: {pump_ok: true, fan_ok: false}}
  the pump is silent:
    replies: {pump: {silent: true}}
    expect: {duration: 10, steps: [Ready, StartPump, StartFan, Fault]}
  a motor will not stop:
    replies: {pump.stop: {error: contactor welded}}
    expect: {outcome: equipment_error, reason: the stop command of action "pump"}
