"""Sizes past which input is refused, so that no file can exhaust memory or time."""

MODEL_FILE_BYTES = 5_000_000
RESULT_FILE_BYTES = 500_000_000
PAGE_BYTES = 9_500_000  # of the explorer's offline page
STATES, DENSE_STATES = 10_000, 2_000  # past the second, only a sparse model's branches can be followed
ENTRIES = 20_000  # states, parameters and definitions together; also the lines that arrays expand to
INDEX = 10**9  # in size, of an index or of the end of a sum
NESTING = 60  # brackets and calls within one expression
EXPANDED_DEPTH = 200  # nesting once definitions are written out
EXPANDED_SIZE = 500_000  # operations in a model once definitions are written out
MAP_PERIOD = 128
UNSTABLE_ROOTS = 200  # of an equilibrium with delays
DELAY_STATES = 60  # of a model with delays or constraints, whose matrices are dense
FORCED_MULTIPLE = 32  # periods of the forcing in one response
SIMULATED_VALUES = 50_000_000
DEFAULT_PROOF_STATES, PROOF_STATES = 12, 100  # for which a proof is attempted: by default, and on request
# Of a certificate: the characters of the whole and of its formulas, and its entries of each other kind.
CERTIFICATE_TEXT, CERTIFICATE_FORMULAS = 200_000_000, 5_000_000
CERTIFICATE_ENTRIES = {"steps": 50_000, "points": 10_000, "faces": 2_000, "laws": PROOF_STATES, "undecided": 8}
CERTIFICATE_WORK = 2e12  # its characters times those of the model and the formulas; a few minutes
