// The Python extension: it launches routines by name, with the GIL released.
#pragma once
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "catalogue.h"

static void free_pool(PyObject* capsule) { delete (Pool*)PyCapsule_GetPointer(capsule, nullptr); }

static PyObject* new_pool(PyObject*, PyObject* arguments) {
  unsigned threads;
  if (!PyArg_ParseTuple(arguments, "I", &threads)) return nullptr;
  return PyCapsule_New(new Pool(threads), nullptr, free_pool);
}

static PyObject* launch(PyObject*, PyObject* arguments) {
  PyObject* capsule;
  const char* name;
  unsigned long long address, bytes, items;
  if (!PyArg_ParseTuple(arguments, "OsKKK", &capsule, &name, &address, &bytes, &items))
    return nullptr;
  Pool* pool = (Pool*)PyCapsule_GetPointer(capsule, nullptr);
  if (!pool) return nullptr;
  auto routine = catalogue().find(name);
  if (routine == catalogue().end() || routine->second.argument_bytes != bytes)
    return PyErr_Format(PyExc_RuntimeError,
                        "the CPU extension does not match kernels/ at %s; reinstall the package",
                        name);
  Py_BEGIN_ALLOW_THREADS routine->second.run(*pool, (const void*)address, items);
  Py_END_ALLOW_THREADS Py_RETURN_NONE;
}

static PyObject* widest_vectors(PyObject*, PyObject*) {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl") &&
      __builtin_cpu_supports("avx512dq"))
    return PyLong_FromLong(512);
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2")) return PyLong_FromLong(256);
#endif
  return PyLong_FromLong(128);
}

static PyMethodDef methods[] = {
    {"new_pool", new_pool, METH_VARARGS, "new_pool(threads)"},
    {"launch", launch, METH_VARARGS, "launch(pool, name, address, bytes, items)"},
    {"widest_vectors", widest_vectors, METH_NOARGS, "widest_vectors(): in bits"},
    {nullptr, nullptr, 0, nullptr},
};

static PyModuleDef module = {PyModuleDef_HEAD_INIT, "_cpu", nullptr, 0, methods};
