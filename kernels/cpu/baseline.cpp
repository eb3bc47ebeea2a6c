// seria_gpu._cpu, for any processor.
#include "module.h"

PyMODINIT_FUNC PyInit__cpu() { return PyModule_Create(&module); }
