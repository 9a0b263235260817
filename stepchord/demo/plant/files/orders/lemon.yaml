JobOrderID: lemon-1
WorkMasterID: [{ID: lemon}]
JobOrderParameters:
  - {ID: lot, Value: LEM-1}
  - {ID: batch_kg, Value: 400}
  - {ID: syrup_lot, Value: SYR-4711}
  - {ID: concentrate_lot, Value: CON-208}
