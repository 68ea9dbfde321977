"""Run each from the top of the checkout, as `python -m benchmarks.NAME`."""

import os

# One BLAS thread, for us and for the peers alike. It must be set before numpy loads.
for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[name] = "1"
