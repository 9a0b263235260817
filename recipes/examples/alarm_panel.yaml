description: >-
  A latching alarm. A fault that lasts sounds the horn and lights the lamp. Acknowledge silences
  the horn. Reset puts the lamp out, but only once the fault has gone. It runs until Stop.
parameters:
  - {name: debounce_seconds, default: 2, min: 0, max: 60, unit: s}
variables: {alarms: 0}

steps:
  - {name: Normal, initial: true}
  - {name: Alarm}
  - {name: Acknowledged}

transitions:
  - {source: Normal, target: Alarm, condition: "TON(fault, debounce_seconds)"}
  - {source: Alarm, target: Acknowledged, condition: RISING(acknowledge)}
  - {source: Acknowledged, target: Normal, condition: RISING(reset) AND NOT fault}

actions:
  - {step: Alarm, name: lamp, qualifier: S, cloudevent_type: lamp.on, timeout_seconds: 5}
  - {step: Alarm, name: horn, cloudevent_type: horn.on, stop_type: horn.off, timeout_seconds: 5}
  - {step: Alarm, name: count, qualifier: P, interaction: assign, parameters: {alarms: "${alarms + 1}"}}
  - {step: Normal, name: lamp, qualifier: R, cloudevent_type: lamp.off}
