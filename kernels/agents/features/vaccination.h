// What a dose does.
#pragma once
#include "../../common/random.h"
#include "../constants.h"

struct Vaccination {
  u16* dose_day;         // by agent
  u32* protection_left;  // by days since the dose
  u32 efficacy;
};

// One draw per agent decides how long the dose lasts, and one per exposure whether it holds.
FN bool blocks(const Vaccination& v, u64 seed, u32 day, u32 target, u32 exposure) {
  if (!v.dose_day || v.dose_day[target] > day) return false;
  u32 lasting = philox(seed, FOR_VACCINE, target, 0, 0).a;
  return happens(lasting, v.protection_left[day - v.dose_day[target]]) &&
         happens(philox(seed, FOR_VACCINE, target, 1, exposure).a, v.efficacy);
}
