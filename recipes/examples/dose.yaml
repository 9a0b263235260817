description: Meter one ingredient into the mixer. A sub-recipe of batch.yaml.
parameters:
  - {name: ingredient, required: true}
  - {name: litres, required: true, min: 0.1, max: 500, unit: l}

steps:
  - {name: Meter, initial: true}
  - {name: Verify, assert: [{condition: ABS(metered - litres) <= litres * 0.02}]}

transitions:
  - {source: Meter, target: Verify}

actions:
  - step: Meter
    name: meter
    description: The flow meter replies when it has counted the amount, with `metered`.
    cloudevent_type: doser.run
    stop_type: doser.stop
    parameters: {ingredient: "${ingredient}", litres: "${litres}"}
    timeout_seconds: 900
