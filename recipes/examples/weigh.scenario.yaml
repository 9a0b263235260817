parameters: {material: water, kg: 100}
signals: {weight: 20}
cases:
  on target:
    inputs: [{after_command: pump.start, delay: 0.1, signal: {weight: 121}}]
    expect: {outcome: completed, variables: {actual: 101}}
  paused while pumping:
    inputs: [{at: 30, call: Pause}, {at: 900, call: Resume}, {at: 930, signal: {weight: 121}}]
    expect:
      outcome: completed
      commands: [pump.start, {type: pump.stop, at: 30}, {type: pump.start, at: 900}, {type: pump.stop, at: 930}]
  paused while settling:
    description: Resume starts no pump, since nothing keeps one on.
    parameters: {settle_seconds: 5}
    inputs: [{at: 60, signal: {weight: 121}}, {at: 62, call: Pause}, {at: 90, call: Resume}]
    expect: {outcome: completed, commands: [pump.start, pump.stop]}
  too much:
    inputs: [{at: 60, signal: {weight: 140}}]
    prompts: {deviation: {data: {reason: The valve was slow.}}}
    expect: {outcome: completed, steps: [Tare, Pump, Settle, Report, OffSpec, Done]}
