"""Real CuPy with no GPU, on x86-64 Linux with g++.

`install()` points the driver and runtime calls of CuPy's Cython modules at the stand-ins in
`device.py`. Arrays, the pool, NVRTC and the packing of arguments stay CuPy's own. What runs is a
g++ build of the same source (`shim.h`), one thread at a time; the cubin supplies only the names
and sizes of parameters. It relies on CuPy's private names, so CuPy is pinned.
"""

import ctypes
import os
import re
import sys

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


def _trampoline(name, signature, function):
    """A C function with Cython's signature that calls a Python one. Exceptions pass through."""
    result, listed = re.fullmatch(r"(.*?) ?\((.*)\)", signature).groups()
    result = "PyObject *" if result.endswith("*") else result
    types = [kind for kind in listed.split(", ") if kind != "void" and "skip_dispatch" not in kind]
    parameters = ", ".join(f"{kind} a{at}" for at, kind in enumerate(types))
    passed = "".join(f", a{at}" for at in range(len(types)))
    formats = "".join(_FORMATS[kind] for kind in types)
    call = f'PyObject_CallFunction((PyObject*){id(function)}, "({formats})"{passed})'
    if result == "PyObject *":
        return f"{result} mock_{name}({parameters}) {{ return {call}; }}\n"
    convert = "PyFloat_AsDouble" if result == "float" else "PyLong_AsLong"
    return f"""{result} mock_{name}({parameters}) {{
      PyObject* returned = {call};
      if (!returned) return ({result}){0 if result == "intptr_t" else -1};
      {result} value = {convert}(returned);
      Py_DecRef(returned);
      return value;
    }}\n"""


def install():
    """Must come before CuPy is imported. Returns the device."""
    assert "cupy" not in sys.modules
    os.environ["CUPY_CACHE_IN_MEMORY"] = "1"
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
                capsules[name] = capsule
                code += _trampoline(name, python.PyCapsule_GetName(capsule).decode(), function)
    library = device.build(code + "}")
    for name, capsule in capsules.items():
        python.PyCapsule_SetPointer(capsule, ctypes.cast(library[f"mock_{name}"], ctypes.c_void_p))

    from cupy.cuda import compiler

    real_compile = compiler._NVRTCProgram.compile

    def compile_and_remember(program, options=(), log_stream=None):
        compiled = real_compile(program, options, log_stream)
        device.sources[compiled[0]] = program.src
        return compiled

    compiler._NVRTCProgram.compile = compile_and_remember
    return device
