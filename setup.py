"""Builds the CPU extension. The metadata is in setup.cfg."""

from glob import glob

from setuptools import Extension, setup

FLAGS = [
    "-std=c++17",
    "-O3",
    "-g0",
    "-fopenmp-simd",
    "-ffp-contract=off",  # fused multiply-add would change the bits between back ends
    "-fno-math-errno",
    "-fno-trapping-math",
    "-fvisibility=hidden",
    "-pthread",
]

setup(
    ext_modules=[
        Extension(
            "seria_gpu._cpu",
            sources=["kernels/cpu/module.cpp"],
            depends=sorted(glob("kernels/**/*.h", recursive=True)),
            extra_compile_args=FLAGS,
            extra_link_args=["-pthread"],
            define_macros=[("Py_LIMITED_API", "0x030B0000")],
            py_limited_api=True,
        )
    ]
)
