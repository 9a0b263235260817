sub_recipes: {dose: dose.yaml}
parameters: {lot: L-2207}
replies:
  meter: [{delay: 480, data: {metered: 321}}, {delay: 120, data: {metered: 80}}]
prompts:
  sample: {delay: 300, data: {brix: 11.2}}
cases:
  in range:
    expect:
      outcome: completed
      duration: 3600
      variables: {water_litres: 321, syrup_litres: 80, brix: 11.2}
  mixed again:
    parameters: {mix_seconds: 0.2}
    replies: {meter: [{data: {metered: 321}}, {data: {metered: 80}}]}
    prompts: {sample: [{data: {brix: 8}}, {data: {brix: 10.5}}]}
    expect:
      outcome: completed
      steps: [Water, water/Meter, water/Verify, Syrup, syrup/Meter, syrup/Verify,
              Mix, Sample, Mix, Sample, Transfer]
  too little syrup:
    replies: {meter: [{data: {metered: 320}}, {data: {metered: 61}}]}
    expect: {outcome: chart_error, reason: syrup/Verify}
  a slip of the finger:
    prompts: {sample: {data: {brix: 112}}}
    expect: {refused: must be at most 40, state: held, running_at: Sample}
