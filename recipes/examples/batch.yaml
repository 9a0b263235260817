description: >-
  Dose water and syrup with the sub-recipe `dose`, mix, and have an operator measure a sample.
  A batch in range is transferred; any other is mixed and sampled again, or dumped.
parameters:
  - {name: lot, type: string, required: true, key: true}
  - {name: litres, default: 400, min: 50, max: 600, unit: l}
  - {name: mix_seconds, default: 2700, min: 0, max: 7200, unit: s}

steps:
  - {name: Water, initial: true}
  - {name: Syrup}
  - {name: Mix}
  - {name: Sample}
  - {name: Transfer}
  - {name: Dump}

transitions:
  - {source: Water, target: Syrup}
  - {source: Syrup, target: Mix}
  - {source: Mix, target: Sample, condition: Mix.T >= mix_seconds}
  - {source: Sample, target: Dump, condition: dump}
  - {source: Sample, target: Transfer, condition: brix >= 10 AND brix <= 12}
  - {source: Sample, target: Mix}

actions:
  - {step: Water, name: water, interaction: recipe, work_master: dose, timeout_seconds: 1000,
     parameters: {ingredient: water, litres: "${litres * 0.8}"}, returns: {water_litres: metered}}
  - {step: Syrup, name: syrup, interaction: recipe, work_master: dose, timeout_seconds: 1000,
     parameters: {ingredient: syrup, litres: "${litres * 0.2}"}, returns: {syrup_litres: metered}}
  - {step: Mix, name: mixer, cloudevent_type: mixer.start, stop_type: mixer.stop, timeout_seconds: 10}
  - step: Sample
    name: sample
    interaction: prompt
    message: Take a sample of lot ${lot}, and measure its sugar content.
    fields:
      - {name: brix, type: number, min: 0, max: 40, unit: °Bx}
      - {name: dump, type: boolean, required: false}
    timeout_seconds: 1800
    on_timeout: hold
  - {step: Transfer, name: transfer, cloudevent_type: mixer.transfer, parameters: {lot: "${lot}"},
     timeout_seconds: 900}
  - {step: Dump, name: discard, cloudevent_type: mixer.dump, timeout_seconds: 900}
