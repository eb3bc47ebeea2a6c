// Who can be infected: immunity at the start, susceptibility by age, and escape by variants.
#pragma once
#include "disease.h"
#include "population.h"

// What protects an agent. Unlike its health, this stands still while the day's claims race.
struct Past {
  u16 variants;  // a bit for each that it has had since it was last susceptible
  u16 free_day;  // the first day after its illness
  u16 susceptible_day;
};

struct Immunity {
  u32* at_start;        // by age
  u32* waning;          // [day][region]: of those immune at the start. Day 0 has their number
  u32* susceptibility;  // by age, over its highest. Null if it is the same for all
  u32* escape;          // by variant
  Past* past;           // by agent. Null unless a variant escapes
};

// It counts as a past infection with the original. True if the agent is immune.
FN bool immunise(const Immunity& im, const Population& p, const Disease& d, u64 seed, u32 region,
                 u32 agent) {
  Words draw = philox(seed, FOR_IMMUNITY, agent, 0, 0);
  if (!happens(draw.a, im.at_start[age_of(p, agent)])) return false;
  u32 day = susceptible_again(d, 0, draw.b);
  p.health[agent] = settled(false, day, row_of(p.health[agent]), 0);
  if (im.past) im.past[agent] = {1, 0, (u16)day};
  if (day != NEVER) atomic_add(im.waning + day * p.regions + region, 1);
  return true;
}

// One draw for each agent and variant decides whether it escapes.
FN bool can_catch(const Immunity& im, const Population& p, u64 seed, u32 day, u32 agent,
                  u32 variant) {
  if (!im.past) return is_susceptible(shared_load(p.health + agent), day);
  Past past = im.past[agent];
  if (past.susceptible_day <= day) return true;
  return past.free_day <= day && !(past.variants >> variant & 1) &&
         happens(philox(seed, FOR_ESCAPE, agent, variant, 0).a, im.escape[variant]);
}

FN bool resists(const Immunity& im, const Population& p, u64 seed, u32 agent, u32 exposure) {
  return im.susceptibility && !happens(philox(seed, FOR_SUSCEPTIBILITY, agent, 0, exposure).a,
                                       im.susceptibility[age_of(p, agent)]);
}

// Returns the day on which the immunity that this infection escaped would have ended, or else 0.
FN u32 remember(const Immunity& im, u32 day, u32 agent, u32 variant, const Course& c) {
  if (!im.past) return 0;
  Past before = im.past[agent];
  bool escaped = before.susceptible_day > day;
  im.past[agent] = {(u16)(only_if(escaped, before.variants) | 1 << variant),
                    (u16)(c.fatal ? NEVER : c.last_day + 1), (u16)c.susceptible_day};
  return only_if(escaped, before.susceptible_day);
}
