events: {bottle: {delay: 2}}
replies: {weigh: {data: {grams: 501}}}
cases:
  three bottles:
    expect: {outcome: completed, duration: 18, variables: {good: 3, rejected: 0}}
  a light bottle is rejected:
    parameters: {bottles: 1, fill_seconds: 0.2}
    events: {bottle: {delay: 0.05}}
    replies: {weigh: [{data: {grams: 430}}, {data: {grams: 500}}]}
    expect:
      outcome: completed
      steps: [Feed, Fill, Weigh, Reject, Feed, Fill, Weigh, Cap, Done]
  no bottles:
    events: {bottle: {silent: true}}
    expect: {state: held, running_at: Feed, reason: timed out after 30 s}
  stopped while filling:
    inputs: [{after_step: Fill, delay: 1, call: Stop}]
    expect:
      outcome: stopped
      commands: [conveyor.run, conveyor.stop, nozzle.open, {type: nozzle.close, at: 3}]
  paused while filling:
    description: The bottle gets its four seconds, one before the pause and three after it.
    parameters: {bottles: 1}
    inputs: [{at: 3, call: Pause}, {at: 60, call: Resume}]
    expect:
      outcome: completed
      commands: [conveyor.run, conveyor.stop, nozzle.open, {type: nozzle.close, at: 3},
                 {type: nozzle.open, at: 60}, {type: nozzle.close, at: 63}, scale.weigh, capper.cap]
