parameters: {lot: LEM-1, batch_kg: 400, syrup_lot: SYR-4711, concentrate_lot: CON-208}
signals: {weight: 0, temperature: 20}
limit_seconds: 600
inputs:
  - &water {after_step: Water, every: 1, for: 4, ramp: {weight: [0, 160.5]}, signal: {temperature: 20}}
  - &syrup {after_step: Syrup, every: 1, for: 20, ramp: {weight: [160.5, 340.7]}, signal: {temperature: 20}}
  - &concentrate {after_step: Concentrate, every: 1, for: 8, ramp: {weight: [340.7, 400.8]}, signal: {temperature: 20}}
  - &heat {after_step: Heat, every: 1, for: 8, ramp: {temperature: [20, 72]}, signal: {weight: 400.8}}
  - &soak {after_step: Soak, every: 1, for: 4, signal: {temperature: 72, weight: 400.8}}
  - &transfer {after_step: Transfer, every: 1, for: 6, ramp: {weight: [400.8, 0]}}

cases:
  a good batch:
    expect:
      outcome: completed
      duration: 51
      variables: {water_kg: 160, syrup_kg: 180, concentrate_kg: 60}
  the other tank has the pump:
    busy: {dosing-pump: 34}
    inputs:
      - *water
      - {after_step: WaitForPump, every: 1, for: 29, signal: {weight: 160.5, temperature: 20}}
      - *syrup
      - *concentrate
      - *heat
      - *soak
      - *transfer
    expect: {outcome: completed, duration: 81}
  advancing does not take the pump from the other tank:
    busy: {dosing-pump: true}
    limit_seconds: 8
    inputs: [*water, {after_step: WaitForPump, delay: 1, advance: {}}]
    expect: {running_at: [Syrup], commands: [stirrer.start, water.open, water.close]}
  too hot, resumed too early, and then when it has cooled:
    inputs:
      - *water
      - *syrup
      - *concentrate
      - *heat
      - {after_step: Soak, every: 1, for: 2, ramp: {temperature: [72, 84]}, signal: {weight: 400.8}}
      - {after_step: Soak, delay: 3, call: Resume}
      - {after_step: Soak, delay: 4, every: 1, for: 10, signal: {temperature: 78, weight: 400.8}}
      - {after_step: Soak, delay: 10, call: Resume}
      - *transfer
    expect: {refused: The batch is at 84 °C., outcome: completed}
  the last batch was aborted:
    signals: {weight: 250}
    inputs:
      - {after_step: Drain, every: 1, for: 3, ramp: {weight: [250, 0]}, signal: {temperature: 20}}
      - *water
      - *syrup
      - *concentrate
      - *heat
      - *soak
      - *transfer
    expect:
      outcome: completed
      steps: [Check, Drain, Check, Water, WaitForPump, Syrup, Concentrate, Heat, Soak, Transfer, Done]
  the scale dies during a dose:
    inputs: [*water]
    expect:
      state: held
      reason: The scale gives no weight.
      commands: [stirrer.start, water.open, water.close, dose.start, dose.stop]
  more syrup than one dose may have:
    parameters: {batch_kg: 600}
    expect: {refused: syrup_kg}
  the orange formula:
    formula: {flavour: orange, syrup_pct: 35, concentrate_pct: 20, setpoint: 75}
    limit_seconds: 1
    expect: {variables: {water_kg: 180, syrup_kg: 140, concentrate_kg: 80}}
