description: >-
  Fill bottles one by one: run the conveyor until one is under the nozzle, fill it for a set
  time, weigh it, and cap or reject it.
parameters:
  - {name: bottles, default: 3, min: 1, max: 100000}
  - {name: fill_seconds, default: 4, min: 0.05, max: 30, unit: s}
  - {name: least_grams, default: 495, min: 1, unit: g}
variables: {good: 0, rejected: 0}
never: [[conveyor, nozzle]]

steps:
  - {name: Feed, initial: true}
  - {name: Fill}
  - {name: Weigh}
  - {name: Cap}
  - {name: Reject}
  - {name: Done}

transitions:
  - {source: Feed, target: Fill}
  - {source: Fill, target: Weigh, condition: Fill.T >= fill_seconds}
  - {source: Weigh, target: Cap, condition: grams >= least_grams}
  - {source: Weigh, target: Reject, description: A reply without a weight comes here too.}
  - {source: Cap, target: Done, condition: good >= bottles}
  - {source: Cap, target: Feed}
  - {source: Reject, target: Feed}

actions:
  - {step: Feed, name: conveyor, cloudevent_type: conveyor.run, stop_type: conveyor.stop,
     while_paused: stop, timeout_seconds: 5}
  - step: Feed
    name: bottle
    description: With no bottle coming the job is held, and Resume waits again.
    interaction: pull_event
    cloudevent_type: bottle.arrived
    fresh: true
    timeout_seconds: 30
    on_timeout: hold
  - {step: Fill, name: nozzle, cloudevent_type: nozzle.open, stop_type: nozzle.close,
     while_paused: stop, timeout_seconds: 2}
  - {step: Weigh, name: weigh, cloudevent_type: scale.weigh, timeout_seconds: 2, retries: 1}
  - {step: Cap, name: cap, cloudevent_type: capper.cap, timeout_seconds: 5}
  - {step: Cap, name: count_good, qualifier: P, interaction: assign, parameters: {good: "${good + 1}"}}
  - {step: Reject, name: eject, cloudevent_type: ejector.push, timeout_seconds: 5}
  - {step: Reject, name: count_bad, qualifier: P, interaction: assign, parameters: {rejected: "${rejected + 1}"}}
