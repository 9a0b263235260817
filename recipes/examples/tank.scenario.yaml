signals: {level: 0, temperature: 18}
inputs:
  - {after_command: inlet_a.open, delay: 120, signal: {level: 40, temperature: 18}}
  - {after_command: inlet_b.open, delay: 120, signal: {level: 80}}
  - {after_command: heater.on, delay: 480, signal: {temperature: 72}}
  - {after_command: drain.open, delay: 180, signal: {level: 0}}
cases:
  two batches:
    expect: {outcome: completed, duration: 3600, variables: {made: 2}}
  water trial:
    description: A rig that fills and heats at once.
    parameters: {soak_seconds: 0.2}
    inputs:
      - {after_command: inlet_a.open, signal: {level: 40, temperature: 18}}
      - {after_command: inlet_b.open, signal: {level: 80}}
      - {after_command: heater.on, signal: {temperature: 72}}
      - {after_command: drain.open, signal: {level: 0}}
    expect:
      outcome: completed
      steps: [Empty, FillA, FillB, Heat, Soak, Drain, FillA, FillB, Heat, Soak, Drain, Done]
  the supply runs dry:
    inputs: []
    expect:
      outcome: timeout
      reason: step "FillA" timed out
      commands: [inlet_a.open, {type: inlet_a.close, at: 600}]
  the heater trips:
    replies: {heater: {error: overtemperature cut-out}}
    expect: {outcome: equipment_error, reason: overtemperature, variables: {made: 0}}
  the tank is not empty:
    signals: {level: 35}
    expect: {outcome: timeout, commands: []}
