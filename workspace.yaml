load_from:
  - python_module: mortality_assets.definitions
