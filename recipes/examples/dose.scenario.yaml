parameters: {ingredient: water, litres: 100}
cases:
  within two percent:
    replies: {meter: {delay: 0.1, data: {metered: 101}}}
    expect: {outcome: completed, commands: [doser.run, doser.stop]}
  short:
    replies: {meter: {delay: 60, data: {metered: 90}}}
    expect: {outcome: chart_error, reason: an assertion of step "Verify" failed}
