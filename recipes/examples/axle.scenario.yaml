replies:
  "*": {delay: 1}
  audit: {delay: 1, data: {residual_torque: 108}}
events:
  scan: {delay: 1.5, data: {axle_serial: RA-000417}}
cases:
  good axle:
    expect:
      outcome: completed
      duration: 5
      variables: {axle_serial: RA-000417, residual_torque: 108}
      steps: [ClampCarrier, LiftAxle, ReadLabel, DriveBolts, AuditTorque, ReleaseCarrier]
  loose bolts are driven again:
    replies:
      "*": {delay: 0.05}
      audit: [{data: {residual_torque: 90}}, {data: {residual_torque: 111}}]
    events: {scan: {data: {axle_serial: RA-000418}}}
    expect: {outcome: completed, variables: {residual_torque: 111}}
  no label:
    events: {scan: {silent: true}}
    expect:
      outcome: timeout
      reason: action "scan"
      commands:
        - org.example.carrier.clamp.v1
        - org.example.lift.raise.v1
        - {type: org.example.nutrunner.drive.v1, data: {bolts: 4, torque: 110}}
        - {type: org.example.carrier.unclamp.v1, at: 11}
  too much torque is ordered:
    parameters: {torque: 200}
    expect: {refused: must be at most 140 Nm}
