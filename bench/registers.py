"""Compiles every kernel with NVRTC, which needs no GPU, and reports registers and spills."""

import argparse
import io
import json
import re

from cupy.cuda.compiler import _NVRTCProgram
from publish import publish

from seria_gpu.backends.compiling import NVRTC_OPTIONS
from seria_gpu.backends.layout import cuda_kernels, cuda_source

ARCHITECTURES = ("sm_75", "sm_80", "sm_90", "sm_120")
KERNEL_REPORT = re.compile(
    r"Function properties for (\w+).*?(\d+) bytes stack frame, (\d+) bytes spill stores, "
    r"(\d+) bytes spill loads.*?Used (\d+) registers",
    re.S,
)


def resources(architecture: str) -> dict[str, dict[str, int]]:
    log = io.StringIO()
    options = (*NVRTC_OPTIONS, "-ftz=true", f"-arch={architecture}", "--ptxas-options=-v")
    for model in set(cuda_kernels().values()):
        _NVRTCProgram(cuda_source(model), f"{model}.cu", method="cubin").compile(options, log)
    return {
        name: {
            "registers": int(used),
            "stack_bytes": int(stack),
            "spill_bytes": int(out) + int(back),
        }
        for name, stack, out, back, used in KERNEL_REPORT.findall(log.getvalue())
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", metavar="ARCHITECTURE", help="print that one's, and publish none")
    architecture = parser.parse_args().json
    if architecture:
        return print(json.dumps(resources(architecture)))
    report = {architecture: resources(architecture) for architecture in ARCHITECTURES}
    rows = []
    for name in sorted(report["sm_80"]):
        found = [kernels[name] for kernels in report.values()]
        worst = max(each["stack_bytes"] + each["spill_bytes"] for each in found)
        rows.append([f"`{name}`", *(str(each["registers"]) for each in found), str(worst)])
    publish("registers", ["Kernel", *report, "Stack and spills, bytes"], rows, None)


if __name__ == "__main__":
    main()
