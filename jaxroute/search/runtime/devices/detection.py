"""Which devices there are, and which of them a user allows."""

import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

import jax

from jaxroute.errors import InputError, note, tell, warn
from jaxroute.search.runtime.devices.cores import count_cores
from jaxroute.search.runtime.devices.machine import Machine

_INSTALL = (
    "install JAX's CUDA wheels, in jaxroute's folder: pip install '.[cuda]', which needs driver 580 and compute "
    "capability 7.5; or '.[cuda12]' for an older driver or a V100"
)
_DRIVER = Path("/proc/driver/nvidia/version")

_failures: list[str] = []  # of JAX to start a device. It tries only once in a process


def machines_for(device: str = "auto", cores: int | None = None) -> tuple[Machine, ...]:
    """The GPUs, and then the cores; or just one of the two."""
    gpus, cpus = _gpus() if device != "cpu" else [], _cpus() if device != "gpu" else []
    if _failures and device != "cpu":
        trouble = f"JAX can't start its devices ({_failures[0]}); check JAX_PLATFORMS and the driver, or {_INSTALL}"
        if device == "gpu":
            raise InputError(f"device: is gpu, but {trouble}; or choose cpu")
        warn(f"{trouble}. Meanwhile the search runs on the CPU")
    if device == "gpu" and not gpus:
        raise InputError(
            f"device: is gpu, but JAX finds none; {_hidden_by() or f'with an NVIDIA card and its driver, {_INSTALL}'}"
            "; or choose auto"
        )
    if device == "cpu" and not cpus:
        raise InputError("device: is cpu, but JAX_PLATFORMS leaves that out; unset it, or choose auto")
    if device == "auto" and (hint := idle_gpu_hint()):
        tell(hint)
    count = count_cores()
    if cpus and cores is not None and cores > count:
        note(f"cores: is {cores}, but this process may use only {count}, and does")
    threads = tuple(cpus[core % len(cpus)] for core in range(min(cores or count, count)) if cpus)
    machines = Machine(_alike(gpus), True, min(cores or count, count)), Machine(threads, is_vectorised=False)
    return tuple(machine for machine in machines if machine.workers)


def _alike(gpus: list[Any]) -> tuple[Any, ...]:
    """All run one program, which is compiled for one kind."""
    alike = tuple(gpu for gpu in gpus if gpu.device_kind == gpus[0].device_kind)
    if len(alike) < len(gpus):
        note(f"the GPUs differ, so only each {alike[0].device_kind} is used; pick others with CUDA_VISIBLE_DEVICES")
    return alike


def host_device() -> Any:
    """For small programs, which are not worth a GPU's memory."""
    return (_cpus() or _gpus())[0]


def idle_gpu_hint() -> str | None:
    """What to do, if there is an NVIDIA driver that JAX doesn't use although nothing tells it not to."""
    has_driver = _DRIVER.exists() or shutil.which("nvidia-smi")
    if has_driver and not _gpus() and not _hidden_by():
        return f"this machine has an NVIDIA driver, but JAX finds no GPU; {_INSTALL}"
    return None


def _hidden_by() -> str | None:
    if jax.config.jax_platforms == "cpu":  # type: ignore[attr-defined]
        return "JAX_PLATFORMS=cpu hides any, so unset that"
    if os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1"):
        return "CUDA_VISIBLE_DEVICES hides any, so unset that"
    return None


def _devices() -> list[Any]:
    """JAX starts all its platforms together, so one that fails would keep the cores from working too."""
    try:
        return jax.local_devices()
    except (RuntimeError, AssertionError) as error:  # JAX has raised either
        _failures.append(str(error)[:200] or f"it finds none for {jax.config.jax_platforms}")  # type: ignore[attr-defined]
        jax.config.update("jax_platforms", "cpu")
        return jax.local_devices()


def _gpus() -> list[Any]:
    return [device for device in _devices() if device.platform != "cpu"]


def _cpus() -> list[Any]:
    _devices()
    with suppress(RuntimeError, AssertionError):
        return jax.local_devices(backend="cpu")
    return []
