"""How the assessment's kernels are compiled."""

from solvers.core.jit import kernel

# A start waits for every function marked `@kernel`. These are left until an assessment needs them.
kernel_on_first_use = kernel
