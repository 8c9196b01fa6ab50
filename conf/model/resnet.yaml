defaults:
  - records
