// seria_gpu._cpu_avx2: the same source, built with wider vectors.
#include "module.h"

PyMODINIT_FUNC PyInit__cpu_avx2() { return PyModule_Create(&module); }
