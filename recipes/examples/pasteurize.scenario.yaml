parameters: {hold_seconds: 60}
signals: {temperature: 20}
cases:
  a good batch:
    inputs:
      - {at: 0, every: 4, for: 20, ramp: {temperature: [20, 65]}}
      - {at: 20, every: 4, for: 60, signal: {temperature: 65}}
      - {after_step: Cool, delay: 1, every: 4, for: 20, ramp: {temperature: [65, 5]}}
    expect:
      outcome: completed
      commands: [steam.open, {type: steam.close, at: 80}, chiller.on, chiller.off]
  the probe dies:
    inputs:
      - {at: 0, every: 4, for: 20, ramp: {temperature: [20, 65]}}
      - {at: 20, every: 4, for: 20, signal: {temperature: 65}}
    limit_seconds: 600
    expect:
      state: held
      reason: its last reading is more than 5 s old
      commands: [steam.open, {type: steam.close, at: 45.001}]
  the probe comes back, and the time starts again:
    inputs:
      - {at: 0, every: 4, for: 40, signal: {temperature: 65}}
      - {at: 100, every: 4, signal: {temperature: 65}}
      - {at: 110, call: Resume}
    limit_seconds: 600
    expect:
      running_at: Cool
      commands: [steam.open, steam.close, steam.open, {type: steam.close, at: 170}, chiller.on]
  a broken wire reads far too high:
    inputs: [{at: 2, signal: {temperature: 850}}]
    expect: {state: held, reason: "850, is above 150"}
  a quick trial:
    parameters: {hold_seconds: 0.2}
    inputs:
      - {after_command: steam.open, every: 0.1, for: 0.3, ramp: {temperature: [20, 65]}}
      - {after_command: chiller.on, delay: 0.1, signal: {temperature: 5}}
    expect: {outcome: completed, duration: 0.6}
