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
  u32* profile;       // [variant][hour of the infectious period], out of 2^24
  u32* profile_peak;  // its maximum over the 24 hours that end there
  u32* no_hit;        // [SKIP_LEVELS][SKIP_SPAN + 1], the chance of missing so many slots
  u32* symptom_chance;
  u32* death_chance;  // [variant][age], of cases with symptoms
  u16* latency_guide;
  u16* duration_guide;
  u16* strength_guide;
  u32 immunity_length;
  u32 profile_length;
  u32 without_symptoms;  // multiplies the strength
};

struct Course {
  u32 start, duration, key, death_chance, susceptible_day;
  u32 last_day;  // of illness
  u16 strength;
  bool symptomatic, fatal;
};

struct CourseDraws {
  u32 latency, duration, strength, key, symptoms, death, immunity, spare;
};

FN CourseDraws course_draws(u64 seed, u32 agent, u32 episode) {
  Words periods = philox(seed, FOR_COURSE, agent, episode, 0);
  Words outcome = philox(seed, FOR_OUTCOME, agent, episode, 0);
  return {periods.a, periods.b, periods.c, periods.d, outcome.a, outcome.b, outcome.c, outcome.d};
}

FN Course course_of(const Disease& d, const CourseDraws& draw, u32 age, u32 hour, u32 variant,
                    u32 risk_left) {
  Course c;
  // Nobody infects on their day of infection, which makes a day one parallel step.
  u32 midnight = (hour / HOURS + 1) * HOURS;
  c.start = greater(hour + guided_index(d.latency_cdf, d.latency_guide, draw.latency), midnight);
  c.duration = guided_index(d.duration_cdf, d.duration_guide, draw.duration);
  c.key = draw.key;
  c.symptomatic = happens(draw.symptoms, d.symptom_chance[age]);
  u32 strength = d.strength_value[guided_index(d.strength_cdf, d.strength_guide, draw.strength)];
  c.strength = (u16)both(strength, greater(d.without_symptoms, only_if(c.symptomatic, CERTAIN)));
  c.death_chance = both(d.death_chance[variant * AGES + age], risk_left);
  c.fatal = c.symptomatic & happens(draw.death, c.death_chance);
  c.last_day = (c.start + c.duration) / HOURS;
  return c;
}

FN u32 susceptible_again(const Disease& d, u32 last_day, u32 draw) {
  if (!d.immunity_cdf) return NEVER;
  return lesser(last_day + draw_index(d.immunity_cdf, d.immunity_length, draw), NEVER);
}

FN const u32* profile_of(const Disease& d, u32 variant) {
  return d.profile + variant * d.profile_length;
}

FN const u32* peaks_of(const Disease& d, u32 variant) {
  return d.profile_peak + variant * (d.profile_length + HOURS - 1);
}

constexpr u32 UNIT_GAIN = 0x10000;

FN u32 transmission_chance(u32 strength, u32 profile, u32 gain) {
  u64 chance = (u64)strength * profile >> 8;
  return (u32)lesser(gain == UNIT_GAIN ? chance : chance * gain >> 16, (u64)CERTAIN);
}
