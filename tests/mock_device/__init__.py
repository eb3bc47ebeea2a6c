"""Real CuPy with no GPU, on x86-64 Linux with g++.

`install()` points the driver and runtime calls of CuPy's Cython modules at the stand-ins in
`device.py`. Arrays, NVRTC and the packing of arguments stay CuPy's own. What runs is the PTX that
the cubin was made from (`ptx/`). `cards.environment` gives a process and its children a mock
machine, with faults. It relies on CuPy's private names, so CuPy is pinned.
"""

import ctypes
import os
import re
import sys

from mock_device.toolchain import CACHE, cached_path, library

_FORMATS = {"int": "i", "unsigned int": "I", "intptr_t": "l", "size_t": "k", "PyObject *": "O"}
_PRELUDE = """
#include <stddef.h>
#include <stdint.h>
struct PyObject;
extern "C" {
void Py_DecRef(PyObject*);
PyObject* PyObject_CallFunction(PyObject*, const char*, ...);
long PyLong_AsLong(PyObject*);
double PyFloat_AsDouble(PyObject*);
"""


def _trampoline(name, signature):
    """A C function with Cython's signature that calls a Python one. Exceptions pass through."""
    result, listed = re.fullmatch(r"(.*?) ?\((.*)\)", signature).groups()
    result = "PyObject *" if result.endswith("*") else result
    types = [kind for kind in listed.split(", ") if kind != "void" and "skip_dispatch" not in kind]
    parameters = ", ".join(f"{kind} a{at}" for at, kind in enumerate(types))
    passed = "".join(f", a{at}" for at in range(len(types)))
    formats = "".join(_FORMATS[kind] for kind in types)
    call = f'PyObject_CallFunction(target_{name}, "({formats})"{passed})'
    result_and_target = f"PyObject* target_{name};\n{result}"
    if result == "PyObject *":
        return f"{result_and_target} mock_{name}({parameters}) {{ return {call}; }}\n"
    convert = "PyFloat_AsDouble" if result == "float" else "PyLong_AsLong"
    return f"""{result_and_target} mock_{name}({parameters}) {{
      PyObject* returned = {call};
      if (!returned) return ({result}){0 if result == "intptr_t" else -1};
      {result} value = {convert}(returned);
      Py_DecRef(returned);
      return value;
    }}\n"""


def install():
    """Must come before CuPy is imported. Returns the device."""
    assert "cupy" not in sys.modules
    os.environ["CUPY_CACHE_DIR"] = os.environ.get("MOCK_CUPY_CACHE", str(CACHE / "cupy"))
    os.environ["CUPY_ACCELERATORS"] = ""  # precompiled CUB returns garbage with no driver
    from cupy_backends.cuda.api import driver, runtime

    from mock_device import device

    python = ctypes.pythonapi
    python.PyCapsule_GetName.restype = ctypes.c_char_p
    python.PyCapsule_GetName.argtypes = [ctypes.py_object]
    python.PyCapsule_SetPointer.argtypes = [ctypes.py_object, ctypes.c_void_p]
    capsules, code = {}, _PRELUDE
    for module, stand_ins in ((runtime, device.RUNTIME), (driver, device.DRIVER)):
        for name, function in stand_ins.items():
            if hasattr(module, name):
                setattr(module, name, function)
            if capsule := module.__pyx_capi__.get(name):
                capsules[name] = capsule, function
                code += _trampoline(name, python.PyCapsule_GetName(capsule).decode())
    built = library(code + "}")
    for name, (capsule, function) in capsules.items():
        ctypes.c_void_p.in_dll(built, f"target_{name}").value = id(function)
        python.Py_IncRef(ctypes.py_object(function))  # CuPy calls it until the very end
        python.PyCapsule_SetPointer(capsule, ctypes.cast(built[f"mock_{name}"], ctypes.c_void_p))

    import cupy

    _keep_ptx(cupy)
    _check_arguments(cupy, device)
    cupy.cuda.set_allocator(None)  # the pool would hide overruns, and reuse memory unfilled
    return device


def _keep_ptx(cupy):
    """From CuPy's own call, beside its cache of cubins."""
    plain_compile = cupy.cuda.compiler._NVRTCProgram.compile

    def compile_and_keep(program, *arguments):
        compiled = plain_compile(program, *arguments)
        if program.method == "cubin":
            path = cached_path(compiled[0], ".ptx")
            partial = path.with_suffix(f".{os.getpid()}")
            partial.write_bytes(cupy.cuda.nvrtc.getPTX(program.ptr))
            partial.rename(path)
        return compiled

    cupy.cuda.compiler._NVRTCProgram.compile = compile_and_keep


def _check_arguments(cupy, device):
    """The driver sees only their addresses, so their sizes are checked here."""

    class CheckedModule(cupy.RawModule):
        def get_function(self, name):
            kernel = super().get_function(name)

            def launch(grid, block, arguments):
                # CuPy 14.0, which the extras allow, asserts this of scalars.
                assert all(each.ndim or each.nbytes < 64 for each in arguments)
                assert [each.nbytes for each in arguments] == device.parameter_sizes(name)
                kernel(grid, block, arguments)

            return launch

    cupy.RawModule = CheckedModule
