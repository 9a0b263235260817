description: >-
  Dose two ingredients by level, heat them while stirring, hold the temperature, and drain.
  The PLC sends `level` (percent) and `temperature` as signals.
parameters:
  - {name: batches, type: integer, default: 2, min: 1, max: 50}
  - {name: setpoint, default: 72, min: 20, max: 95, unit: °C}
  - {name: soak_seconds, default: 900, min: 0, max: 7200, unit: s}
variables: {made: 0}
never: [[inlet_a, drain], [inlet_b, drain], [inlet_a, inlet_b], [heater, drain]]

steps:
  - {name: Empty, initial: true, timeout_seconds: 60}
  - {name: FillA, timeout_seconds: 600}
  - {name: FillB, timeout_seconds: 600}
  - {name: Heat, timeout_seconds: 1800}
  - {name: Soak}
  - {name: Drain, timeout_seconds: 600}
  - {name: Done}

transitions:
  - {source: Empty, target: FillA, condition: level <= 2}
  - {source: FillA, target: FillB, condition: level >= 40}
  - {source: FillB, target: Heat, condition: level >= 80}
  - {source: Heat, target: Soak, condition: temperature >= setpoint}
  - {source: Soak, target: Drain, condition: Soak.T >= soak_seconds}
  - {source: Drain, target: FillA, condition: level <= 2 AND made < batches}
  - {source: Drain, target: Done, condition: level <= 2}

actions:
  - {step: FillA, name: inlet_a, cloudevent_type: inlet_a.open, stop_type: inlet_a.close,
     while_paused: stop, timeout_seconds: 5}
  - {step: FillB, name: inlet_b, cloudevent_type: inlet_b.open, stop_type: inlet_b.close,
     while_paused: stop, timeout_seconds: 5}
  - {step: FillB, name: stirrer, qualifier: S, cloudevent_type: stirrer.start, timeout_seconds: 5}
  - step: Heat
    name: heater
    description: The PLC's own loop keeps the setpoint, which an operator may change meanwhile.
    qualifier: S
    cloudevent_type: heater.on
    parameters: {setpoint: "${setpoint}"}
    identity: []
    follow: true
    while_paused: stop
    timeout_seconds: 5
  - {step: Drain, name: heater, qualifier: R, cloudevent_type: heater.off}
  - {step: Drain, name: stirrer, qualifier: R, cloudevent_type: stirrer.stop}
  - {step: Drain, name: count, qualifier: P, interaction: assign, parameters: {made: "${made + 1}"}}
  - {step: Drain, name: drain, cloudevent_type: drain.open, stop_type: drain.close,
     while_paused: stop, timeout_seconds: 5}
