description: >-
  Start two motors side by side. If both come up, run them for a time. If either does not, stop
  both and report which.
parameters:
  - {name: run_seconds, default: 600, min: 0, max: 86400, unit: s}
conditions:
  pump_ok: NOT (pump.failed OR pump.timed_out)
  fan_ok: NOT (fan.failed OR fan.timed_out)

steps:
  - {name: Ready, initial: true}
  - {name: StartPump}
  - {name: StartFan}
  - {name: Run}
  - {name: Fault}
  - {name: Done}

branches:
  - {name: Start, type: simultaneous, branches: [[StartPump], [StartFan]]}

transitions:
  - {source: Ready, target: Start}
  - {source: Start, target: Run, condition: pump_ok AND fan_ok}
  - {source: Start, target: Fault}
  - {source: Run, target: Done, condition: Run.T >= run_seconds}

actions:
  - {step: StartPump, name: pump, qualifier: S, cloudevent_type: pump.start, timeout_seconds: 10,
     on_error: continue, on_timeout: continue}
  - {step: StartFan, name: fan, qualifier: S, cloudevent_type: fan.start, timeout_seconds: 10,
     on_error: continue, on_timeout: continue}
  - {step: Fault, name: pump, qualifier: R, cloudevent_type: pump.stop}
  - {step: Fault, name: fan, qualifier: R, cloudevent_type: fan.stop}
  - {step: Fault, name: report, qualifier: P, cloudevent_type: drives.fault, timeout_seconds: 10,
     parameters: {pump_ok: "${pump_ok}", fan_ok: "${fan_ok}"}}
  - {step: Done, name: pump, qualifier: R, cloudevent_type: pump.stop}
  - {step: Done, name: fan, qualifier: R, cloudevent_type: fan.stop}
