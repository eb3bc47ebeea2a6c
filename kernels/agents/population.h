// Traits that agents are given once.
#pragma once
#include "health.h"
#include "../common/random.h"

FN u32 region_of(const World& w, u32 agent) {
  u32 first = 0;
  for (u32 length = w.regions; length > 1; length -= length / 2)
    first += only_if(agent >= w.region_first[first + length / 2], length / 2);
  return first;
}

FN u32 region_size(const World& w, u32 region) {
  return w.region_first[region + 1] - w.region_first[region];
}

// Rejection sampling against the age distribution, two tries a Philox call. False if both fail.
FN bool try_age(const World& w, u32 agent, u32 attempt) {
  const u32* chance = w.age_chance + region_of(w, agent) * AGE_STRIDE;
  Words draw = philox(w.seed, FOR_AGE, agent, attempt, 0);
  u32 first = scaled(draw.a, AGES), second = scaled(draw.c, AGES);
  bool first_accepted = happens(draw.b, chance[first]);
  w.age[agent] = (u8)(second + only_if(first_accepted, first - second));
  return first_accepted | happens(draw.d, chance[second]);
}

FN void draw_adherence(const World& w, u32 agent) {
  u32 draw = philox(w.seed, FOR_ADHERENCE, agent, 0, 0).a;
  w.adherence[agent] = (u8)draw_index(w.adherence_cdf, 256, draw);
}

// One fixed draw per agent, so the users at a lower adoption are among those at a higher one.
FN bool has_app(const World& w, u32 agent, const Plan& plan) {
  return happens(keyed_hash(agent, w.app_key, w.other_app_key), plan.adoption);
}

FN void vaccinate(const World& w, u32 position) { w.dose_day[w.roster[position]] = (u16)w.day; }
