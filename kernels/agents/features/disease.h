// The course of an infection, drawn from integer tables that the host has made.
#pragma once
#include "../../common/random.h"
#include "../constants.h"

constexpr u32 SKIP_LEVELS = 256;

struct Disease {
  u32* latency_cdf;
  u32* duration_cdf;
  u32* immunity_cdf;
  u32* strength_cdf;
  u16* strength_value;
  u32* profile;       // by hour of the infectious period, out of 2^24
  u32* profile_peak;  // its maximum over the 24 hours that end there
  u32* no_hit;        // [SKIP_LEVELS][SKIP_SPAN + 1], the chance of missing so many slots
  u32* symptom_chance;
  u32* death_chance;
  u32 latency_length;
  u32 duration_length;
  u32 immunity_length;
  u32 strength_length;
};

struct Course {
  u32 start, duration, key, last_day, susceptible_day;
  u16 strength;
  bool symptomatic, fatal;
};

FN Course draw_course(const Disease& d, u64 seed, u32 agent, u32 episode, u32 age, u32 hour) {
  Words periods = philox(seed, FOR_COURSE, agent, episode, 0);
  Words outcome = philox(seed, FOR_OUTCOME, agent, episode, 0);
  Course c;
  // Nobody infects on their day of infection, which makes a day one parallel step.
  u32 midnight = (hour / HOURS + 1) * HOURS;
  c.start = greater(hour + draw_index(d.latency_cdf, d.latency_length, periods.a), midnight);
  c.duration = draw_index(d.duration_cdf, d.duration_length, periods.b);
  c.strength = d.strength_value[draw_index(d.strength_cdf, d.strength_length, periods.c)];
  c.key = periods.d;
  c.symptomatic = happens(outcome.a, d.symptom_chance[age]);
  c.fatal = c.symptomatic & happens(outcome.b, d.death_chance[age]);
  c.last_day = (c.start + c.duration) / HOURS;
  c.susceptible_day = NEVER;
  if (d.immunity_cdf && !c.fatal) {
    u32 immune_days = draw_index(d.immunity_cdf, d.immunity_length, outcome.c);
    c.susceptible_day = lesser(c.last_day + immune_days, NEVER);
  }
  return c;
}

FN u32 transmission_chance(u32 strength, u32 profile) {
  return (u32)lesser((u64)strength * profile >> 8, (u64)CERTAIN);
}
