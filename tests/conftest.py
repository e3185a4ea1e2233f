import os

# As the command does. The matrices are small, and spinning threads would starve the other tests.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
