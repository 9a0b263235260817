description: >-
  One procedure for every cordial: weigh in water, sugar syrup and fruit concentrate, pasteurize,
  and send the batch to the filler. Each flavour is a Work Master that gives the locked values.

parameters:
  # The order gives these.
  - {name: lot, type: string, required: true, key: true, description: Lot to make}
  - {name: batch_kg, type: number, required: true, min: 100, max: 600, unit: kg, description: Batch size}
  - {name: syrup_lot, type: string, required: true, description: Lot on the syrup tote}
  - {name: concentrate_lot, type: string, required: true, description: Lot on the concentrate drum}
  # The formula gives these. The defaults are those of lemon, and the scenario runs with them.
  - {name: flavour, type: string, default: lemon, locked: true, choices: [lemon, orange], description: Flavour}
  - {name: syrup_pct, type: number, default: 45, locked: true, min: 10, max: 60, unit: "%", description: Share of syrup}
  - {name: concentrate_pct, type: number, default: 15, locked: true, min: 5, max: 30, unit: "%", description: Share of concentrate}
  - {name: setpoint, type: number, default: 72, locked: true, min: 65, max: 76, unit: °C, description: Pasteurize at}
  - {name: soak_seconds, type: number, default: 5, locked: true, min: 5, max: 600, unit: s, description: Keep hot for}
  # These scale with the batch.
  - {name: syrup_kg, computed: batch_kg * syrup_pct / 100, max: 250, unit: kg, description: Syrup}
  - {name: concentrate_kg, computed: batch_kg * concentrate_pct / 100, unit: kg, description: Concentrate}
  - {name: water_kg, computed: batch_kg - syrup_kg - concentrate_kg, unit: kg, description: Water}

signals:
  - {name: weight, type: number, unit: kg, min: -5, max: 700, max_age_seconds: 5}
  - {name: temperature, type: number, unit: °C, min: 0, max: 120, max_age_seconds: 5}

guards:
  - name: not_too_hot
    condition: temperature < 82
    steps: [Heat, Soak]
    message: The batch is at ${temperature} °C. Let it cool below 82 °C, then resume.
  - name: scale_works
    condition: KNOWN(weight)
    steps: [Drain, Water, WaitForPump, Syrup, Concentrate, Heat, Soak, Transfer]
    message: The scale gives no weight. Have it checked, then resume.

never: [[water, drain], [heater, outlet]]

steps:
  - {name: Check, initial: true, timeout_seconds: 60, description: Checking that the tank is empty and its instruments work.}
  - {name: Drain, timeout_seconds: 120, description: Draining what the last batch left in the tank.}
  - {name: Water, timeout_seconds: 120, description: Filling with water.}
  - {name: WaitForPump, description: "Waiting for the dosing pump, which both tanks share."}
  - {name: Syrup, timeout_seconds: 300, description: Pumping in sugar syrup.}
  - {name: Concentrate, timeout_seconds: 300, description: Pumping in fruit concentrate.}
  - {name: Heat, timeout_seconds: 300, description: Heating the batch to pasteurize it.}
  - {name: Soak, timeout_seconds: 900, description: Keeping the batch hot. The time starts again if it cools.}
  - {name: Transfer, timeout_seconds: 120, description: Sending the batch to the filler.}
  - {name: Done, description: "The batch is made, and the tank is empty."}

transitions:
  - {source: Check, target: Drain, condition: weight >= 0.5}
  - {source: Check, target: Water, condition: weight < 0.5 AND KNOWN(temperature)}
  - {source: Drain, target: Check, condition: weight < 0.5}
  - {source: Water, target: WaitForPump, condition: weight >= cutoff}
  - {source: WaitForPump, target: Syrup}
  - {source: Syrup, target: Concentrate, condition: weight >= cutoff}
  - {source: Concentrate, target: Heat, condition: weight >= cutoff}
  - {source: Heat, target: Soak, condition: temperature >= setpoint - 1}
  - {source: Soak, target: Transfer, condition: "TON(temperature >= setpoint - 1, soak_seconds)"}
  - {source: Transfer, target: Done, condition: weight < 0.5}

actions:
  - {step: Drain, name: drain, cloudevent_type: drain.open, stop_type: drain.close,
     while_paused: stop, timeout_seconds: 10}

  - {step: Water, name: stirrer, qualifier: S, cloudevent_type: stirrer.start, stop_type: stirrer.stop,
     while_paused: keep, timeout_seconds: 10}

  # Each feed notes the tare, runs to a weight, and records what the scale has gained. The PLC cuts
  # the feed off at that weight, so no delay can overdose, and a feed goes on rightly after a pause.
  - {step: Water, name: tare_water, qualifier: P, interaction: assign,
     parameters: {tare: "${weight}", cutoff: "${weight + water_kg}"}}
  - {step: Water, name: water, cloudevent_type: water.open, stop_type: water.close,
     parameters: {to_kg: "${cutoff}"}, while_paused: stop, timeout_seconds: 10}
  - {step: Water, name: water_used, qualifier: P0, interaction: material,
     parameters: {material: water, target: "${water_kg}", actual: "${weight - tare}", unit: kg}}

  # The batch keeps the pump from one of these steps to the next. Each step that doses asks for it,
  # so that none runs without it, even if an operator advances the step before.
  - {step: WaitForPump, name: pump, interaction: acquire, resource: dosing-pump, timeout_seconds: 3600, on_timeout: hold}
  - {step: Syrup, name: pump, interaction: acquire, resource: dosing-pump, timeout_seconds: 3600, on_timeout: hold}
  - {step: Concentrate, name: pump, interaction: acquire, resource: dosing-pump, timeout_seconds: 3600, on_timeout: hold}

  - {step: Syrup, name: tare_syrup, qualifier: P, interaction: assign,
     parameters: {tare: "${weight}", cutoff: "${weight + syrup_kg}"}}
  - {step: Syrup, name: syrup, cloudevent_type: dose.start, stop_type: dose.stop,
     parameters: {ingredient: syrup, to_kg: "${cutoff}"}, while_paused: stop, timeout_seconds: 10}
  - {step: Syrup, name: syrup_used, qualifier: P0, interaction: material,
     parameters: {material: sugar syrup, lot: "${syrup_lot}",
                  target: "${syrup_kg}", actual: "${weight - tare}", unit: kg}}

  - {step: Concentrate, name: tare_concentrate, qualifier: P, interaction: assign,
     parameters: {tare: "${weight}", cutoff: "${weight + concentrate_kg}"}}
  - {step: Concentrate, name: concentrate, cloudevent_type: dose.start, stop_type: dose.stop,
     parameters: {ingredient: "${flavour}", to_kg: "${cutoff}"}, while_paused: stop, timeout_seconds: 10}
  - {step: Concentrate, name: concentrate_used, qualifier: P0, interaction: material,
     parameters: {material: "${flavour + ' concentrate'}", lot: "${concentrate_lot}",
                  target: "${concentrate_kg}", actual: "${weight - tare}", unit: kg}}

  - {step: Heat, name: heater, qualifier: S, cloudevent_type: heater.on, stop_type: heater.off,
     parameters: {setpoint: "${setpoint}"}, while_paused: stop, timeout_seconds: 10}

  - {step: Transfer, name: heater, qualifier: R}
  - {step: Transfer, name: stirrer, qualifier: R}
  - {step: Transfer, name: tare_batch, qualifier: P, interaction: assign, parameters: {tare: "${weight}"}}
  - {step: Transfer, name: outlet, cloudevent_type: outlet.open, stop_type: outlet.close,
     while_paused: stop, timeout_seconds: 10}
  - {step: Transfer, name: cordial_made, qualifier: P0, interaction: material,
     parameters: {material: "${flavour + ' cordial'}", lot: "${lot}", use: produced,
                  target: "${batch_kg}", actual: "${tare - weight}", unit: kg}}
