// The agents whose true contacts are recorded.
#pragma once
#include "../../common/random.h"
#include "../constants.h"

struct Sample {
  u32* contacts;  // [sampled agent][social, indirect]
};

FN u32 sampled_agent(u64 seed, u32 population, u32 index) {
  return Shuffle(philox(seed, FOR_SAMPLE, NOBODY, 0, 0), population)(index);
}
