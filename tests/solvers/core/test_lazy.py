import threading
from concurrent.futures import ThreadPoolExecutor

from solvers.core.lazy import cached_property


def test_two_instances_compute_at_once_and_each_only_once():
    both = threading.Barrier(2, timeout=10)

    class Slow:
        @cached_property
        def place(self):
            return both.wait()

    pair = Slow(), Slow()
    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(lambda slow: slow.place, pair)) == [0, 1]
    assert sorted(slow.place for slow in pair) == [0, 1]
