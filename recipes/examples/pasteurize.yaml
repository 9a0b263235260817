description: >-
  Heat a vat, keep it at 63 °C for half an hour without a break, and cool it. The PLC sends
  `temperature` each second. If the probe dies, the job is held, and the half hour starts again.
signals:
  - {name: temperature, type: number, unit: °C, min: -20, max: 150, max_age_seconds: 5}
parameters:
  - {name: hold_seconds, default: 1800, min: 0, unit: s}
guards:
  - name: probe_works
    condition: KNOWN(temperature)
    message: Check the temperature probe, then resume.

steps:
  - {name: Heat, initial: true}
  - {name: Cool}
  - {name: Done}

transitions:
  - {source: Heat, target: Cool, condition: "TON(temperature >= 63, hold_seconds)"}
  - {source: Cool, target: Done, condition: temperature <= 8}

actions:
  - {step: Heat, name: steam, cloudevent_type: steam.open, stop_type: steam.close,
     while_paused: stop, timeout_seconds: 10}
  - {step: Cool, name: chiller, cloudevent_type: chiller.on, stop_type: chiller.off,
     while_paused: keep, timeout_seconds: 10}
