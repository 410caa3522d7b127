"""Input past these limits is refused at once. docs/limits.md lists them for users."""

MAX_FILE_BYTES = 500_000_000
MAX_EXPANSION = 200  # of a compressed file that unpacks to more than ANY_EXPANSION_BYTES
ANY_EXPANSION_BYTES = 50_000_000
MAX_LINE = 1_000_000  # characters
MAX_COLUMNS = 5000
MAX_ROWS = 5_000_000
MAX_INSTRUMENTS = 200
MAX_UPLOAD_BYTES = 20_000_000
MAX_CONSOLE_ROWS = 20_000
MAX_DENSE_ROWS = 3000  # under the quasi-periodic kernel
MAX_FREQUENCIES = 20_000_000
MAX_PLANETS = 25  # the letters b to z
MAX_COMPARED = 10  # planets
MAX_PARTICLES = 20_000
MAX_TRIALS = 1_000_000
MAX_ESS = 200_000
MAX_STEPS = 1_000_000_000
MAX_EVENTS = 100_000
MAX_MIDTIMES = 2000  # in one light curve
MAX_ORBITS = 300_000  # of the innermost planet, in an N-body model
MAX_EVOLUTION_STEPS = 2e10
MAX_MAP_SIDE = 200
MAX_BODIES = 1000
MAX_SPEED = 299_792_458.0  # m/s
MIN_ERROR = 1e-12  # m/s; far smaller errors overflow the weights
MAX_TIME = 1e8  # days
