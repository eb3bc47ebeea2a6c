// The school model's entry point: one thread per parameter set.
#include "../equations/school.h"
#include "kernel.h"

KERNEL(run_schools, School) { if (in_range) run_school(w, item); }
