description: >-
  One procedure for all sauces: weigh in water and syrup with the sub-recipe `weigh`, cook, have
  the lab test a sample, transfer, and clean. Each sauce is a Work Master that gives the locked
  values. The PLC sends `weight` and `temperature` as signals.
parameters:
  - {name: lot, type: string, required: true, key: true}
  - {name: batch_kg, type: number, required: true, min: 100, max: 1000, unit: kg}
  - {name: soak_seconds, default: 600, min: 0, max: 7200, unit: s}
  - {name: water_pct, default: 70, min: 0, max: 100, unit: "%", locked: true}
  - {name: setpoint, default: 85, min: 20, max: 90, unit: °C, locked: true}
  - {name: brix_lo, default: 20, unit: °Bx, locked: true}
  - {name: brix_hi, default: 24, unit: °Bx, locked: true}
  - {name: water_kg, computed: batch_kg * water_pct / 100, unit: kg}
  - {name: syrup_kg, computed: batch_kg - water_kg, max: 250, unit: kg}
never: [[heater, outlet]]
guards:
  - name: not_too_hot
    condition: temperature < 95
    steps: [Heat, Soak]
    message: The tank is at ${temperature} °C. Let it cool, then resume.

steps:
  - {name: Empty, initial: true, timeout_seconds: 60}
  - {name: Water}
  - {name: Syrup}
  - {name: Heat, timeout_seconds: 1800}
  - {name: Soak}
  - {name: Sample}
  - {name: Transfer, timeout_seconds: 900}
  - {name: Clean}

transitions:
  - {source: Empty, target: Water, condition: weight < 5}
  - {source: Water, target: Syrup}
  - {source: Syrup, target: Heat}
  - {source: Heat, target: Soak, condition: temperature >= setpoint - 0.5}
  - {source: Soak, target: Sample, condition: Soak.T >= soak_seconds}
  - {source: Sample, target: Transfer, condition: brix >= brix_lo AND brix <= brix_hi AND verdict = 'pass'}
  - {source: Sample, target: Sample}
  - {source: Transfer, target: Clean, condition: weight < 2}

actions:
  - {step: Water, name: water, interaction: recipe, work_master: weigh, timeout_seconds: 4000,
     parameters: {material: water, kg: "${water_kg}"}, returns: {water_dosed: actual}}
  - {step: Syrup, name: syrup, interaction: recipe, work_master: weigh, timeout_seconds: 4000,
     parameters: {material: syrup, kg: "${syrup_kg}"}, returns: {syrup_dosed: actual}}
  - step: Syrup
    name: agitator
    description: It runs on in a pause, so that the sauce does not burn on.
    qualifier: S
    cloudevent_type: agitator.start
    stop_type: agitator.stop
    while_paused: keep
    timeout_seconds: 10
  - {step: Heat, name: heater, qualifier: S, cloudevent_type: heater.on, stop_type: heater.off,
     parameters: {setpoint: "${setpoint}"}, identity: [], while_paused: stop, timeout_seconds: 10}
  - {step: Sample, name: heater, qualifier: R}
  - step: Sample
    name: lab
    interaction: prompt
    message: Have a sample of lot ${lot} tested. It should have ${brix_lo} to ${brix_hi} °Bx.
    fields:
      - {name: brix, type: number, min: 0, max: 80, unit: °Bx}
      - {name: verdict, choices: [pass, fail]}
    timeout_seconds: 7200
    on_timeout: hold
  - {step: Transfer, name: agitator, qualifier: R}
  - {step: Transfer, name: outlet, cloudevent_type: outlet.open, stop_type: outlet.close,
     while_paused: stop, timeout_seconds: 10}
  - step: Clean
    name: cip
    description: The PLC runs the cleaning, replies at its end, and can hold it.
    cloudevent_type: cip.start
    stop_type: cip.stop
    pause_type: cip.hold
    resume_type: cip.restart
    timeout_seconds: 3600
    on_timeout: hold
