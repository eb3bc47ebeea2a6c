// The Python extension seria_gpu._cpu: it launches routines by name, with the GIL released.
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "catalogue.h"

static void free_machine(PyObject* capsule) {
  delete (Machine*)PyCapsule_GetPointer(capsule, nullptr);
}

static PyObject* new_machine(PyObject*, PyObject* arguments) {
  unsigned threads;
  int allow_avx2;
  if (!PyArg_ParseTuple(arguments, "Ip", &threads, &allow_avx2)) return nullptr;
  return PyCapsule_New(new Machine{Pool(threads), allow_avx2 && has_avx2()}, nullptr, free_machine);
}

static PyObject* launch(PyObject*, PyObject* arguments) {
  PyObject* capsule;
  const char* name;
  unsigned long long address, bytes, items;
  if (!PyArg_ParseTuple(arguments, "OsKKK", &capsule, &name, &address, &bytes, &items))
    return nullptr;
  Machine* machine = (Machine*)PyCapsule_GetPointer(capsule, nullptr);
  if (!machine) return nullptr;
  auto routine = catalogue().find(name);
  if (routine == catalogue().end() || routine->second.argument_bytes != bytes)
    return PyErr_Format(PyExc_RuntimeError,
                        "the CPU extension does not match kernels/ at %s; reinstall the package",
                        name);
  Py_BEGIN_ALLOW_THREADS
  routine->second.run(*machine, (const void*)address, items);
  Py_END_ALLOW_THREADS
  Py_RETURN_NONE;
}

static PyObject* supports_avx2(PyObject*, PyObject*) { return PyBool_FromLong(has_avx2()); }

static PyMethodDef methods[] = {
    {"new_machine", new_machine, METH_VARARGS, "new_machine(threads, allow_avx2)"},
    {"launch", launch, METH_VARARGS, "launch(machine, name, address, bytes, items)"},
    {"supports_avx2", supports_avx2, METH_NOARGS, "supports_avx2()"},
    {nullptr, nullptr, 0, nullptr},
};

static PyModuleDef module = {PyModuleDef_HEAD_INIT, "_cpu", nullptr, 0, methods};

PyMODINIT_FUNC PyInit__cpu() { return PyModule_Create(&module); }
