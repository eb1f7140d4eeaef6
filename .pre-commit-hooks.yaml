- id: factbot-verify
  name: factbot verify
  description: Proves the assertions and FACT comments of the changed C files again, and looks for defects.
  entry: factbot verify --quiet --force-exclude
  language: python
  types: [c]
  require_serial: true # factbot shares out the cores itself
