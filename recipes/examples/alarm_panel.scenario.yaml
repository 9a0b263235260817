signals: {fault: false, acknowledge: false, reset: false}
cases:
  acknowledged and reset:
    parameters: {debounce_seconds: 0.1}
    inputs:
      - {after_step: Normal, nth: 1, signal: {fault: true}}
      - {after_step: Alarm, delay: 0.1, signal: {acknowledge: true}}
      - {after_step: Acknowledged, delay: 0.1, signal: {fault: false, reset: true}}
      - {after_step: Normal, nth: 2, delay: 0.1, call: Stop}
    expect:
      outcome: stopped
      variables: {alarms: 1}
      commands: [lamp.on, horn.on, horn.off, lamp.off]
  a flicker is ignored:
    inputs:
      - {at: 10, signal: {fault: true}}
      - {at: 11, signal: {fault: false}}
    expect: {running_at: Normal, commands: []}
  no reset while the fault stands:
    inputs:
      - {at: 10, signal: {fault: true}}
      - {at: 20, signal: {acknowledge: true}}
      - {at: 30, signal: {reset: true}}
      - {at: 40, signal: {fault: false}}
    expect: {running_at: Acknowledged}
  a jammed button acknowledges nothing:
    signals: {acknowledge: true, fault: true}
    expect: {running_at: Alarm, commands: [{type: lamp.on, at: 2}, horn.on]}
