# These are the addresses of `stepchord demo --plc`. The scales and valves are on Modbus, and the
# rest is on OPC UA. Each tank asks for the pump by a Dose tag of its own, so that one tank's
# `safe` commands cannot stop the other's dose.
devices:
  plc: {url: "opc.tcp://127.0.0.1:14840"}
  io: {url: "modbus://127.0.0.1:15020"}

stations:
  tank-1:
    signals:
      weight: {device: io, tag: "input:0:float32"}
      temperature: {device: plc, tag: "ns=2;s=Tank1.Temp", deadband: 0.5}
    commands:
      water.open:
        - {device: io, tag: "holding:0:float32", value: "${to_kg}"}
        - {device: io, tag: "coil:0", value: true}
      water.close: [{device: io, tag: "coil:0", value: false}]
      dose.start:
        - {device: io, tag: "holding:0:float32", value: "${to_kg}"}
        - {device: plc, tag: "ns=2;s=Tank1.Ingredient", value: "${ingredient}"}
        - {device: plc, tag: "ns=2;s=Tank1.Dose", value: true}
      dose.stop: [{device: plc, tag: "ns=2;s=Tank1.Dose", value: false}]
      stirrer.start: [{device: plc, tag: "ns=2;s=Tank1.Stir", value: true}]
      stirrer.stop: [{device: plc, tag: "ns=2;s=Tank1.Stir", value: false}]
      heater.on:
        - {device: plc, tag: "ns=2;s=Tank1.SetPoint", value: "${setpoint}"}
        - {device: plc, tag: "ns=2;s=Tank1.Heat", value: true}
      heater.off: [{device: plc, tag: "ns=2;s=Tank1.Heat", value: false}]
      outlet.open: [{device: io, tag: "coil:1", value: true}]
      outlet.close: [{device: io, tag: "coil:1", value: false}]
      drain.open: [{device: io, tag: "coil:2", value: true}]
      drain.close: [{device: io, tag: "coil:2", value: false}]
    safe: [water.close, dose.stop, heater.off, stirrer.stop, outlet.close, drain.close]

  tank-2:
    signals:
      weight: {device: io, tag: "input:10:float32"}
      temperature: {device: plc, tag: "ns=2;s=Tank2.Temp", deadband: 0.5}
    commands:
      water.open:
        - {device: io, tag: "holding:10:float32", value: "${to_kg}"}
        - {device: io, tag: "coil:10", value: true}
      water.close: [{device: io, tag: "coil:10", value: false}]
      dose.start:
        - {device: io, tag: "holding:10:float32", value: "${to_kg}"}
        - {device: plc, tag: "ns=2;s=Tank2.Ingredient", value: "${ingredient}"}
        - {device: plc, tag: "ns=2;s=Tank2.Dose", value: true}
      dose.stop: [{device: plc, tag: "ns=2;s=Tank2.Dose", value: false}]
      stirrer.start: [{device: plc, tag: "ns=2;s=Tank2.Stir", value: true}]
      stirrer.stop: [{device: plc, tag: "ns=2;s=Tank2.Stir", value: false}]
      heater.on:
        - {device: plc, tag: "ns=2;s=Tank2.SetPoint", value: "${setpoint}"}
        - {device: plc, tag: "ns=2;s=Tank2.Heat", value: true}
      heater.off: [{device: plc, tag: "ns=2;s=Tank2.Heat", value: false}]
      outlet.open: [{device: io, tag: "coil:11", value: true}]
      outlet.close: [{device: io, tag: "coil:11", value: false}]
      drain.open: [{device: io, tag: "coil:12", value: true}]
      drain.close: [{device: io, tag: "coil:12", value: false}]
    safe: [water.close, dose.stop, heater.off, stirrer.stop, outlet.close, drain.close]
