"""Numbers in, numbers out: models and the methods that analyse them.

Private: Shoal's public interface is its HTTP API, its command line and its settings.
"""

import os

# Shoal's matrices are small and it runs its own threads, so those of BLAS only get in the way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

__all__: list[str] = []
