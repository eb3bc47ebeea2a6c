// Infections that come from outside the model: the first cases, and imports.
#pragma once
#include "population.h"

struct Seeding {
  u32 setting;  // INITIAL or IMPORTED
  u32 variant;
  u32 stream;  // of draws
  u32 tried;   // agents of the stream that earlier launches have taken
};

// The agent that a case falls on: distinct within a day and region.
FN u32 seeded_agent(const Seeding& s, const Population& p, u64 seed, u32 day, u32 region,
                    u32 index) {
  Shuffle pick(philox(seed, FOR_SEEDING, day, region, s.stream), region_size(p, region));
  return p.region_first[region] + pick(s.tried + index);
}
