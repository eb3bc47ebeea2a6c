// The agents: where they live, their ages and their health.
#pragma once
#include "../../common/random.h"
#include "../health.h"

constexpr u32 DEAD_BIT = 128;  // in Population.age, so that meetings need not read health

struct Population {
  u64 seed;
  u32 size;
  u32 regions;
  u32* region_first;
  u32* age_chance;  // [region][AGE_STRIDE]
  u64* health;      // see health.h
  u32* next;        // the next member of the household's ring
  u8* age;
  u8* cohabitants;
};

// One fixed draw for each agent, so the same people never comply.
struct Refusal {
  u32 chance;
  u32 key;
  u32 other_key;
};

FN bool refuses(const Refusal& r, u32 agent) {
  return r.chance && happens(keyed_hash(agent, r.key, r.other_key), r.chance);
}

FN u32 region_of(const Population& p, u32 agent) {
  u32 first = 0;
  for (u32 length = p.regions; length > 1; length -= length / 2)
    first += only_if(agent >= p.region_first[first + length / 2], length / 2);
  return first;
}

FN u32 region_size(const Population& p, u32 region) {
  return p.region_first[region + 1] - p.region_first[region];
}

// Rejection sampling against the age distribution, two tries a Philox call.
FN Words age_draws(const Population& p, u32 agent, u32 attempt) {
  return philox(p.seed, FOR_AGE, agent, attempt, 0);
}

// False if both tries fail.
FN bool try_age(const Population& p, u32 agent, Words draw) {
  const u32* chance = p.age_chance + region_of(p, agent) * AGE_STRIDE;
  u32 first = scaled(draw.a, AGES), second = scaled(draw.c, AGES);
  bool first_accepted = happens(draw.b, chance[first]);
  p.age[agent] = (u8)(second + only_if(first_accepted, first - second));
  return first_accepted | happens(draw.d, chance[second]);
}

FN u32 age_of(const Population& p, u32 agent) { return shared_load(p.age + agent) & ~DEAD_BIT; }

// The dead meet nobody from the day after their death.
FN bool is_alive(const Population& p, u32 agent, u32 day) {
  return !(p.age[agent] & DEAD_BIT) || day <= day_of(p.health[agent]);
}

// An exposed agent above the row of its health before the claim. They sort by agent.
typedef u64 Exposure;
constexpr Exposure NO_EXPOSURE = ~0ull;
FN u32 agent_of(Exposure exposure) { return exposure >> 32; }

// Only the day's first claim on an agent gets an exposure, and must list it.
FN Exposure claim(const Population& p, u32 agent, u64 claim) {
  u64 health = atomic_min(p.health + agent, claim | episodes_of(shared_load(p.health + agent)));
  return is_settled(health) ? (u64)agent << 32 | row_of(health) : NO_EXPOSURE;
}
