// An agent's health is one word, so that a single atomic minimum settles who infects an agent.
//
//   settled:  1 | fatal:1 | day:15 | row:32 | episodes:15
//   claimed:  0 | hour:7 | infector:32 | variant:4 | setting:5 | episodes:15
//
// `day` is that of death if fatal, else the first day of being susceptible. A claim is an
// exposure made today: it sorts below any settled word, and by (hour, infector) among claims.
// Until an agent is first infected, `row` holds its household, which only that infection records.
#pragma once
#include "constants.h"

FN bool is_settled(u64 health) { return health >> 63; }
FN u32 episodes_of(u64 health) { return health & 0x7FFF; }
FN u32 row_of(u64 health) { return (u32)(health >> 15); }
FN u32 day_of(u64 health) { return health >> 47 & 0x7FFF; }

FN u64 settled(bool fatal, u32 day, u32 row, u32 episodes) {
  return 1ull << 63 | (u64)fatal << 62 | (u64)day << 47 | (u64)row << 15 | episodes;
}

FN u64 never_infected(u32 household) { return settled(false, 0, household, 0); }

FN bool is_susceptible(u64 health, u32 day) {
  return !is_settled(health) || (health >> 47 & 0xFFFF) <= day;  // the fatal bit tops any day
}

FN u32 claim_hour(u64 claim) { return claim >> 56; }
FN u32 claim_infector(u64 claim) { return (u32)(claim >> 24); }
FN u32 claim_variant(u64 claim) { return claim >> 20 & 15; }
FN u32 claim_setting(u64 claim) { return claim >> 15 & 31; }

// Without its episodes, which `claim` adds.
FN u64 claimed(u32 hour, u32 infector, u32 variant, u32 setting) {
  return (u64)hour << 56 | (u64)infector << 24 | variant << 20 | setting << 15;
}
