"""The instruction sets to measure, and the switches that hold every contestant to one of them."""
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np

FLAGS = Path("/proc/cpuinfo").read_text().split()

# NumPy warns if it is told to disable what the CPU does not have.
NUMPY_CONFIG: Any = cast(Any, np).show_config(mode="dicts")
NUMPY_AVX512 = " ".join(name for name in NUMPY_CONFIG["SIMD Extensions"]["found"] if "512" in name or "V4" in name)


@dataclass(frozen=True)
class InstructionSet:
    key: str
    title: str
    compiler_flags: tuple[str, ...]
    environment: dict[str, str]


AVX2 = InstructionSet(
    key="avx2",
    title="AVX2",
    compiler_flags=("-march=x86-64-v3",),
    environment={
        "DOTNET_EnableAVX512": "0",
        "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX512F,-AVX512VL",
        "NPY_DISABLE_CPU_FEATURES": NUMPY_AVX512,
        "OPENBLAS_CORETYPE": "Haswell",
        "NUMBA_CPU_NAME": "haswell",
        "NUMBA_CPU_FEATURES": "+avx2,+fma",
        "XLA_FLAGS": "--xla_cpu_max_isa=AVX2",
        "ONEDNN_MAX_CPU_ISA": "AVX2",
    },
)

# Left alone, compilers prefer 256-bit vectors, and libraries older than the CPU fall back to narrow kernels.
AVX512 = InstructionSet(
    key="avx512",
    title="AVX-512",
    compiler_flags=("-march=native", "-mprefer-vector-width=512"),
    environment={
        "OPENBLAS_CORETYPE": "SkylakeX",
        "NUMBA_CPU_NAME": "skylake-avx512",
        "NUMBA_CPU_FEATURES": "+avx512f,+avx512dq,+avx512vl,-prefer-256-bit",
    },
)


def available() -> list[InstructionSet]:
    """What this CPU can run. AVX2 is first, because the speed that we promise is on AVX2."""
    return [each for each, flag in ((AVX2, "avx2"), (AVX512, "avx512dq")) if flag in FLAGS]
