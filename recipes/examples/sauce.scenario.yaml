parameters: {lot: 24E10-A, batch_kg: 500, soak_seconds: 0.2}
signals: {weight: 0, temperature: 18}
prompts: {lab: {data: {brix: 22, verdict: pass}}}
inputs:
  - {after_step: water/Pump, signal: {weight: 351}}
  - {after_step: syrup/Pump, signal: {weight: 502}}
  - {after_command: heater.on, signal: {temperature: 85}}
  - {after_command: outlet.open, signal: {weight: 0}}
cases:
  a good batch:
    expect: {outcome: completed, variables: {water_dosed: 351, syrup_dosed: 151}}
  too hot:
    inputs:
      - {at: 10, signal: {weight: 351}}
      - {at: 20, signal: {weight: 502}}
      - {at: 300, signal: {temperature: 97}}
    expect:
      state: held
      reason: The tank is at 97 °C.
      commands: [pump.start, pump.stop, agitator.start, pump.start, pump.stop, heater.on, {type: heater.off, at: 300}]
  resumed too early, and then when it has cooled:
    inputs:
      - {at: 10, signal: {weight: 351}}
      - {at: 20, signal: {weight: 502}}
      - {at: 300, signal: {temperature: 97}}
      - {at: 310, call: Resume}
      - {at: 900, signal: {temperature: 88}}
      - {at: 910, call: Resume}
      - {after_command: outlet.open, signal: {weight: 0}}
    expect: {refused: The tank is at 97 °C., outcome: completed}
  more syrup than there is:
    parameters: {batch_kg: 900}
    expect: {refused: syrup_kg}
  an order cannot change the formula:
    parameters: {setpoint: 60}
    expect: {refused: locked}
