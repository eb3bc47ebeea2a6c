// seria_gpu._cpu_avx512: the same source, built with the widest vectors.
#include "module.h"

PyMODINIT_FUNC PyInit__cpu_avx512() { return PyModule_Create(&module); }
