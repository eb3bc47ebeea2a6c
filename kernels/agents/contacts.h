// Who meets whom. Contacts are never stored: any agent's partner in any round is recomputed.
#pragma once
#include "population.h"

FN const Plan& plan_of(const World& w, u32 day, u32 group) {
  return w.plans[(u64)day * (w.regions + 1) + group];
}

FN Round* rounds_of(const World& w, u32 day, u32 group) {
  return w.rounds + (u64)(day % w.history * (w.regions + 1) + group) * w.max_rounds;
}

// One item per (group, round) of World.day.
FN void draw_round(const World& w, u32 item) {
  u32 group = item / w.max_rounds, index = item % w.max_rounds;
  bool across = group == w.regions;
  Words draw = philox(w.seed, FOR_ROUND, w.day, index, across ? NOBODY : group);
  Round& round = rounds_of(w, w.day, group)[index];
  round.first = across ? 0 : w.region_first[group];
  round.size = across ? w.size : region_size(w, group);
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

FN u32 despite_warnings(u32 chance, u32 cut, u32 other_cut) {
  return (u32)((u64)chance * ((256 - cut) * (256 - other_cut)) >> 16);
}

// A day as the agents of one region see it: their own rounds, then those across regions.
struct Agenda {
  const World& w;
  u32 day, region;
  const Plan &plan, &across_plan;
  const Round *local, *across;

  FN Agenda(const World& world, u32 on_day, u32 in_region)
      : w(world), day(on_day), region(in_region), plan(plan_of(w, day, region)),
        across_plan(plan_of(w, day, w.regions)), local(rounds_of(w, day, region)),
        across(rounds_of(w, day, w.regions)) {}

  FN u32 length() const { return plan.rounds + across_plan.rounds; }

  FN const Round& operator[](u32 index) const {
    return index < plan.rounds ? local[index] : across[index - plan.rounds];
  }

  // Nobody of this age meets any partner with a higher chance.
  FN u32 ceiling(u32 age) const {
    u32 near = accepted(w.mixing_peak[plan.mixing * AGE_STRIDE + age], plan.acceptance);
    if (!across_plan.rounds) return near;
    u32 far = accepted(w.mixing_peak[across_plan.mixing * AGE_STRIDE + age], plan.crossing);
    return greater(near, far);
  }
};

FN u32 p_soc(const World& w, u32 table, u32 age, u32 other_age) {
  return w.mixing[(table * AGE_STRIDE + age) * AGE_STRIDE + other_age];
}

// The chance that an offered pair meets if neither is warned. `plan` is pair.agent's.
FN u32 usual_chance(const World& w, u32 day, const Plan& plan, const Round& round,
                    const Pair& pair) {
  u32 table = plan.mixing, acceptance = plan.acceptance;
  if (round.across) {
    const Plan& abroad = plan_of(w, day, region_of(w, pair.other));
    table = plan_of(w, day, w.regions).mixing;
    acceptance = &abroad == &plan ? 0 : lesser(plan.crossing, abroad.crossing);
  }
  return accepted(p_soc(w, table, age_of(w, pair.agent), age_of(w, pair.other)), acceptance);
}

FN u64 warned_plane(const World& w, u32 day) { return (u64)(day % w.history / 8) * w.size; }

// The share of contacts that an agent gave up on a day within the history, out of 256.
FN u32 cut_on(const World& w, u32 agent, u32 day) {
  if (day == w.day) return w.cut[agent];
  return only_if(w.warned_bits[warned_plane(w, day) + agent] >> day % 8 & 1, w.adherence[agent]);
}

// The chance that an offered pair meets. Both must be alive.
FN u32 meeting_chance(const World& w, u32 day, const Plan& plan, const Round& round,
                      const Pair& pair) {
  u32 chance = usual_chance(w, day, plan, round, pair);
  if (!plan.warnings) return chance;
  return despite_warnings(chance, cut_on(w, pair.agent, day), cut_on(w, pair.other, day));
}

// Calls visit(round, pair) for each round in which the agent may have met somebody.
template <class Visit> FN void for_each_offer(const Agenda& agenda, u32 agent, Visit visit) {
  u32 ceiling = agenda.ceiling(age_of(agenda.w, agent));
  for_each_where(
      agenda.length(),
      [&](u32 index) { return is_possible(offered_pair(agenda[index], agent), ceiling); },
      [&](u32 index) { visit(agenda[index], offered_pair(agenda[index], agent)); });
}
