"""The compiler's child process: expressions in on stdin, machine code out on stdout."""

import pickle
import signal
import sys
from typing import Any

import symengine as se


def machine_code(symbols: Any, exprs: Any, level: int) -> Any:
    """Return symengine's compiled function, or None if an expression has no real value."""
    try:
        return se.Lambdify(symbols, exprs, backend="llvm", cse=True, opt_level=level)
    except RuntimeError:
        return None


def main() -> None:
    # Ctrl-C reaches the whole process group, and it is for the parent to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    while True:
        try:
            symbols, packed, level = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        pickle.dump(machine_code(symbols, pickle.loads(packed).args, level), sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    main()
