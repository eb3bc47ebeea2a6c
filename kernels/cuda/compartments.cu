// The integrator's entry point: one thread per parameter set, for a bounded number of steps.
#include "../equations/reactions.h"
#include "kernel.h"

KERNEL(integrate, Reactions) {
  if (in_range) Integrator<double, 1>(w, item, w.scratch + item, w.sets).run_one_launch();
}
