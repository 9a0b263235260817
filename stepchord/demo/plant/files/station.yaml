# Both tanks get this file, so either can make either flavour.
workmaster:
  - ID: lemon
    Description: Lemon cordial
    recipe: cordial.yaml
    Parameters:
      - {ID: flavour, Value: lemon}
      - {ID: syrup_pct, Value: 45}
      - {ID: concentrate_pct, Value: 15}
      - {ID: setpoint, Value: 72}
  - ID: orange
    Description: Orange cordial
    recipe: cordial.yaml
    Parameters:
      - {ID: flavour, Value: orange}
      - {ID: syrup_pct, Value: 35}
      - {ID: concentrate_pct, Value: 20}
      - {ID: setpoint, Value: 75}
