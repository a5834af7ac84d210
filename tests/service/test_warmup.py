import subprocess
import sys

SCRIPT = """
import gc
from numba.core.dispatcher import Dispatcher
from service.core.analyses import ANALYSES
from service.warmup import warm_up
from solvers.core.kernel_cache import is_filled

def compiled():
    found = [d for d in gc.get_objects() if isinstance(d, Dispatcher)]
    # The assessment's kernels are compiled on first use, so that a start need not wait for them.
    found = [d for d in found if ".assessment." not in d.py_func.__module__]
    return {d.__name__: len(d.signatures) for d in found if d.stats.cache_path}

warm_up()
ready = compiled()
assert is_filled() and set(ready.values()) == {1}, ready
for analysis in ANALYSES.values():
    for body in list(analysis.request.examples.values())[:2]:
        analysis.parse(body).answer()
assert compiled() == ready, compiled()
"""


def test_no_analysis_compiles_a_kernel_after_the_warm_up():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
