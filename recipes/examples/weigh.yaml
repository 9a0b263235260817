description: Pump one ingredient into the tank by weight. A sub-recipe of sauce.yaml.
parameters:
  - {name: material, required: true, choices: [water, syrup]}
  - {name: kg, required: true, min: 0, max: 1000, unit: kg}
  - {name: tolerance_kg, computed: kg * 0.03 + 3, unit: kg}
  - {name: settle_seconds, default: 0.2, min: 0, max: 60, unit: s}

steps:
  - {name: Tare, initial: true}
  - {name: Pump, timeout_seconds: 600}
  - {name: Settle}
  - {name: Report}
  - {name: OffSpec}
  - {name: Done}

transitions:
  - {source: Tare, target: Pump}
  - {source: Pump, target: Settle, condition: weight - tare >= kg}
  - {source: Settle, target: Report, condition: Settle.T >= settle_seconds}
  - {source: Report, target: Done, condition: ABS(actual - kg) <= tolerance_kg}
  - {source: Report, target: OffSpec}
  - {source: OffSpec, target: Done}

actions:
  - {step: Tare, name: note_tare, interaction: assign, qualifier: P, parameters: {tare: "${weight}"}}
  - {step: Pump, name: pump, cloudevent_type: pump.start, stop_type: pump.stop,
     parameters: {material: "${material}"}, identity: [material], while_paused: stop,
     timeout_seconds: 10, on_timeout: hold, on_error: hold}
  - {step: Report, name: net, interaction: assign, qualifier: P, parameters: {actual: "${weight - tare}"}}
  - step: OffSpec
    name: deviation
    interaction: prompt
    message: Dosed ${actual} kg of ${material}, but the target was ${kg} kg. Give a reason.
    fields: [{name: reason}]
    timeout_seconds: 3600
    on_timeout: hold
