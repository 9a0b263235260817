JobOrderID: orange-1
WorkMasterID: [{ID: orange}]
JobOrderParameters:
  - {ID: lot, Value: ORA-1}
  - {ID: batch_kg, Value: 500}
  - {ID: syrup_lot, Value: SYR-4711}
  - {ID: concentrate_lot, Value: CON-315}
