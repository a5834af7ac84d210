"""How large a model may be. Compiling holds the GIL, and kernels use fixed-size work arrays."""

MAX_STATES = 200
MAX_PARAMETERS = 1000
MAX_OUTPUTS = 200
MAX_TERMS = 400
MAX_ASSUMPTIONS = 50
MAX_FLEETS = 10
MAX_DELAYS = 50
MAX_TIME_SWITCHES = 200
MAX_EVENTS = 1000
MAX_NAME_LENGTH = 64

# What the kernels have room for: the above, and what analyses add to a model.
ROOM_FOR_STATES = 248
ROOM_FOR_PARAMETERS = 1100
ROOM_FOR_OBSERVED = 400
ROOM_FOR_CONSTANTS = 1000
ROOM_FOR_SURFACES = 2000

MAX_EXPRESSION_LENGTH = 5000
MAX_NESTING = 50
# With terms and outputs written out in full.
MAX_EXPANDED_SIZE = 20_000
MAX_EXPANDED_DEPTH = 500
# Operations in one compiled function, after shared parts are counted once.
MAX_COMPILED_SIZE = 40_000
