"""Builds the CPU extension. The metadata is in setup.cfg."""

import os
import platform
from glob import glob

from setuptools import Extension, setup

FLAGS = [
    "-std=c++17",
    "-O3",
    "-g0",
    "-ffp-contract=off",  # fused multiply-add would change the bits between back ends
    "-fno-math-errno",
    "-fno-trapping-math",
    "-fvisibility=hidden",
    "-pthread",
]

AVX2 = ["-mavx2", "-mbmi", "-mbmi2", "-mpopcnt", "-mtune=skylake"]


def extension(name: str, source: str, flags: list[str]) -> Extension:
    return Extension(
        f"seria_gpu.{name}",
        sources=[f"kernels/cpu/{source}"],
        depends=sorted(glob("kernels/**/*.h", recursive=True)),
        extra_compile_args=FLAGS + flags,
        extra_link_args=["-pthread"],
        define_macros=[("Py_LIMITED_API", "0x030B0000")],
        py_limited_api=True,
    )


# The kernels are built twice and picked at run time, so one wheel suits any x86-64.
extensions = [extension("_cpu", "baseline.cpp", [])]
if platform.machine() == "x86_64" and "arm64" not in os.environ.get("ARCHFLAGS", ""):
    extensions.append(extension("_cpu_avx2", "avx2.cpp", AVX2))

setup(ext_modules=extensions, options={"build_ext": {"parallel": 2}})
