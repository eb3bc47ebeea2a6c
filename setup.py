"""Builds the CPU extension. The metadata is in setup.cfg."""

import os
import platform
import shlex
import subprocess
import sysconfig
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
    "-Wno-bitwise-instead-of-logical",  # `&` on truths avoids a branch
    "-pthread",
]

AVX2 = ["-mavx2", "-mbmi", "-mbmi2", "-mpopcnt", "-mtune=skylake"]
AVX512 = [*AVX2, "-mavx512bw", "-mavx512vl", "-mavx512dq"]

# clang would turn the kernels' selections back into branches, which coin tosses mispredict.
KEEP_SELECTIONS = ["-mllvm", "-x86-cmov-converter=false"]


def if_accepted(flags: list[str]) -> list[str]:
    compilers = (os.environ.get(name) or sysconfig.get_config_var(name) for name in ("CC", "CXX"))
    trial = f"{shlex.join(flags)} -x c++ -c {os.devnull} -o {os.devnull}"
    refused = any(subprocess.getstatusoutput(f"{each} {trial}")[0] for each in compilers)
    return [] if refused else flags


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


# The kernels are built three times and picked at run time, so one wheel suits any x86-64.
extensions = [extension("_cpu", "baseline.cpp", [])]
# A universal Python on an Intel Mac also compiles for ARM, which has no AVX.
architectures = os.environ.get("ARCHFLAGS") or sysconfig.get_config_var("CFLAGS")
if platform.machine() == "x86_64" and "-arch arm64" not in architectures:
    selections = if_accepted(KEEP_SELECTIONS)
    for name, flags in (("avx2", AVX2), ("avx512", AVX512)):
        extensions.append(extension(f"_cpu_{name}", f"{name}.cpp", flags + selections))

setup(ext_modules=extensions, options={"build_ext": {"parallel": 3}})
