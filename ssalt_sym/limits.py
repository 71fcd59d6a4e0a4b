"""Size limits, set well above real use, so that absurd input is refused quickly."""

ROWS = 5_000_000
UNITS = 10**12
STEPS = 10_000
FREE_SCALES = 200
DERIVED_STEPS = 50
FORMULA_CHARACTERS = 1_000
FAMILY_PARAMETERS = 6
FILE_BYTES = 500 * 2**20
REPLICATIONS = 1_000_000
WORKERS = 1_024
