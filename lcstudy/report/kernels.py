"""The processes that the notebooks run in: this very interpreter, whatever is registered with Jupyter."""

import asyncio
import sys
from typing import IO, Any

from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpec

# Not ipykernel_launcher, which drops a PYTHONPATH that is the working folder and so may import another lcstudy.
COMMAND = [
    *[sys.executable, "-P", "-m", "ipykernel", "-f", "{connection_file}"],
    *["--log-level=CRITICAL", "--HistoryManager.enabled=False"],
]


class Kernels:
    """Makes kernels that have so many ``cores`` each, and can stop them all."""

    def __init__(self, cores: int) -> None:
        # BLAS gets one thread: on matrices this small, more only spin.
        settings = dict.fromkeys(["OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1")
        settings |= dict.fromkeys(["NUMBA_NUM_THREADS", "LOKY_MAX_CPU_COUNT"], str(cores))
        settings["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"
        self._spec = KernelSpec(argv=COMMAND, env=settings, language="python")
        self._managers: list[AsyncKernelManager] = []

    def manager_class(self, stderr: IO[bytes]) -> type[AsyncKernelManager]:
        """For papermill. A kernel may print a traceback as it shuts down, so ``stderr`` is not the terminal."""
        spec, managers = self._spec, self._managers

        class Manager(AsyncKernelManager):
            kernel_spec = spec

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                managers.append(self)
                await super().start_kernel(stderr=stderr, **options)

        return Manager

    def kill(self) -> None:
        for manager in self._managers:
            if manager.provisioner:
                asyncio.run(manager.provisioner.kill())
