"""The processes that the notebooks run in: this very interpreter, whatever is registered with Jupyter.

Importing the scientific libraries takes seconds, and every notebook needs the same ones. So on Linux one server
imports them, and each kernel is a fresh fork of it. Elsewhere forking is absent or unsafe, and kernels start afresh.
"""

import asyncio
import atexit
import gc
import multiprocessing
import os
import sys
import threading
from multiprocessing import forkserver
from multiprocessing.context import BaseContext
from typing import Any
from unittest.mock import patch

from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.provisioning import LocalProvisioner

FORKS = sys.platform == "linux"
LAUNCHER = [sys.executable, "-P", "-m", "ipykernel_launcher"]
LIBRARIES = [
    *["pandas", "pyarrow.feather", "scipy.signal", "numba", "joblib", "matplotlib.pyplot", "seaborn"],
    *["sklearn.metrics", "fontTools.subset", "ipykernel.kernelapp"],
]


class Kernels:
    """Makes kernels that have so many ``cores`` each, and can stop them all."""

    def __init__(self, cores: int) -> None:
        # BLAS gets one thread: on matrices this small, more only spin.
        self._settings = dict.fromkeys(
            ["OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
        )
        self._settings |= dict.fromkeys(["NUMBA_NUM_THREADS", "LOKY_MAX_CPU_COUNT"], str(cores))
        self._settings["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"
        self._managers: list[AsyncKernelManager] = []
        self.processes: BaseContext = multiprocessing.get_context("forkserver" if FORKS else "spawn")
        if FORKS:
            forkserver.set_forkserver_preload(LIBRARIES)
            # The libraries read these on import.
            with patch.dict(os.environ, self._settings, PYTHONSAFEPATH="1"):
                forkserver.ensure_running()

    def manager_class(self) -> type[AsyncKernelManager]:
        """For papermill."""
        arguments = ["-f", "{connection_file}", "--log-level=CRITICAL", "--HistoryManager.enabled=False"]
        spec, managers = (
            KernelSpec(argv=LAUNCHER + arguments, env=self._settings, language="python"),
            self._managers,
        )

        class Manager(AsyncKernelManager):
            kernel_spec = spec

            def __init__(self, **options: Any) -> None:
                super().__init__(**options)
                self.provisioner = (_Forker if FORKS else LocalProvisioner)(kernel_spec=spec, parent=self)
                managers.append(self)

        return Manager

    def kill(self) -> None:
        for manager in self._managers:
            if manager.provisioner:
                asyncio.run(manager.provisioner.kill())


class _Forker(LocalProvisioner):
    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        self.process: Any = _Fork(cmd[len(LAUNCHER) :], options["env"])
        self.pid = self.pgid = self.process.pid
        return self.connection_info


class _Fork:
    """A forked kernel, with as much of `subprocess.Popen` as a provisioner uses."""

    stdin = stdout = stderr = None

    def __init__(self, arguments: list[str], environment: dict[str, str]) -> None:
        self._process = multiprocessing.get_context("forkserver").Process(
            target=_run_kernel, args=(arguments, environment)
        )
        self._process.start()
        self.pid, self.kill, self.terminate = self._process.pid, self._process.kill, self._process.terminate

    def poll(self) -> int | None:
        return self._process.exitcode

    def wait(self) -> int | None:
        self._process.join()
        return self.poll()

    def send_signal(self, number: int) -> None:
        if self.pid and self.poll() is None:
            os.kill(self.pid, number)


def _run_kernel(arguments: list[str], environment: dict[str, str]) -> None:
    from ipykernel.kernelapp import IPKernelApp

    os.setsid()  # so that whatever the notebook starts is stopped with it
    os.environ.update(environment)
    gc.freeze()  # or every full collection would walk through the libraries
    gc.set_threshold(50_000)  # a figure is made of many small objects, nearly all of which last
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    try:
        IPKernelApp.launch_instance(arguments)
    finally:
        atexit._run_exitfuncs()  # which a forked process skips


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
