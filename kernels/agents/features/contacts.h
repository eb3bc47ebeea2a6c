// Who is offered to whom. Contacts are never stored: a partner in any round is recomputed.
#pragma once
#include "population.h"

// One region's day. The entry after the last region describes the rounds across regions.
struct ContactPlan {
  u32 rounds;
  u32 mixing;      // which P_soc table
  u32 acceptance;  // chance that an offered pair with P_soc = 1 meets
  u32 crossing;    // the same, in rounds across regions
};

// Offers agent first + i to agent first + (pivot - i) mod size. Across regions, `pivot` is
// instead a number of columns: see partner_across.
struct Round {
  u32 first;
  u32 size;
  u32 pivot;
  u32 key;
  u32 other_key;
  u8 hour;
  u8 across;
};

struct Contacts {
  ContactPlan* plans;  // [day][groups]
  Round* rounds;       // [history][groups][max_rounds]
  u16* mixing;         // [table][AGE_STRIDE][AGE_STRIDE], out of 2^15
  u16* mixing_peak;    // [table][AGE_STRIDE]
  u32 groups;          // the regions, and one for across them
  u32 history;
  u32 max_rounds;
  u32 household_hour;
};

FN const ContactPlan& plan_of(const Contacts& c, u32 day, u32 group) {
  return c.plans[day * c.groups + group];
}

FN Round* rounds_of(const Contacts& c, u32 day, u32 group) {
  return c.rounds + (u64)(day % c.history * c.groups + group) * c.max_rounds;
}

// One item per group and round.
FN void draw_round(const Contacts& c, const Population& p, u64 seed, u32 day, u32 item) {
  u32 group = item / c.max_rounds, index = item % c.max_rounds;
  bool across = group == p.regions;
  Words draw = philox(seed, FOR_ROUND, day, index, across ? NOBODY : group);
  Round& round = rounds_of(c, day, group)[index];
  round.first = across ? 0 : p.region_first[group];
  round.size = across ? p.size : region_size(p, group);
  // 64 bits of draw keep the pivot uniform in populations near 2^31.
  round.pivot = (u32)(((u64)draw.a * round.size + scaled(draw.b, round.size)) >> 32);
  if (across) round.pivot = 1 + round.size / 128 + scaled(draw.a, round.size / 128);
  round.key = draw.c;
  round.other_key = draw.d;
  round.hour = (u8)((index * 7 + across * 12) % HOURS);  // a stride of 7 spreads any number
  round.across = across;
}

FN u32 mirrored(u32 place, u32 pivot, u32 size) {
  return pivot - place + only_if(place > pivot, size);
}

// Regions are ranges of agents, so a single pivot would decide how many pairs join two of them:
// a daily shock. Instead the agents are dealt into columns, each with a pivot of its own.
FN u32 partner_across(const Round& round, u32 agent) {
  u32 columns = round.pivot, column = agent % columns;
  u32 rows = (round.size - 1 - column) / columns + 1;
  u32 pivot = scaled(keyed_hash(column, ~round.key, ~round.other_key), rows);
  return mirrored(agent / columns, pivot, rows) * columns + column;
}

FN u32 partner_of(const Round& round, u32 agent) {
  if (round.across) return partner_across(round, agent);
  return round.first + mirrored(agent - round.first, round.pivot, round.size);
}

// A pair's one uniform draw has 31 bits and is keyed by its lower agent. Four pairs share the
// hash that gives their top bytes, which settle nearly every comparison.
FN u32 top_bytes(const Round& round, u32 quad) {
  return keyed_hash(quad, round.key, round.other_key);
}

struct Pair {
  u32 agent, other, top_byte;
};

FN u32 top_byte_of(const Round& round, u32 lower) {
  return top_bytes(round, lower / 4) >> lower % 4 * 8 & 255;
}

FN Pair offered_pair(const Round& round, u32 agent) {
  u32 other = partner_of(round, agent);
  return {agent, other, top_byte_of(round, lesser(agent, other))};
}

FN bool may_fall_below(const Pair& pair, u32 chance) { return pair.top_byte <= chance >> 23; }

FN bool is_possible(const Pair& pair, u32 ceiling) {
  return may_fall_below(pair, ceiling) & (pair.other != pair.agent);
}

FN bool falls_below(const Round& round, const Pair& pair, u32 chance) {
  if (pair.top_byte != chance >> 23) return pair.top_byte < chance >> 23;
  u32 low_bits = keyed_hash(lesser(pair.agent, pair.other), round.other_key, ~round.key) >> 9;
  return low_bits < (chance & 0x7FFFFF);
}

FN u32 accepted(u32 p_soc, u32 acceptance) { return (u32)((u64)p_soc * acceptance >> 15); }

FN const u16* mixing_table(const Contacts& c, u32 table) {
  return c.mixing + table * AGE_STRIDE * AGE_STRIDE;
}

FN u32 p_soc(const u16* table, u64 age, u64 other_age) {
  return table[age * AGE_STRIDE + other_age];
}

// The chance that an offered pair meets if neither is warned. `plan` is pair.agent's.
FN u32 usual_chance(const Contacts& c, const Population& p, u32 day, const ContactPlan& plan,
                    const Round& round, const Pair& pair) {
  u32 table = plan.mixing, acceptance = plan.acceptance;
  if (round.across) {
    const ContactPlan& abroad = plan_of(c, day, region_of(p, pair.other));
    table = plan_of(c, day, p.regions).mixing;
    acceptance = &abroad == &plan ? 0 : lesser(plan.crossing, abroad.crossing);
  }
  u32 age = age_of(p, pair.agent), other_age = age_of(p, pair.other);
  return accepted(p_soc(mixing_table(c, table), age, other_age), acceptance);
}
