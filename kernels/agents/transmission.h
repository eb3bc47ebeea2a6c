// A case's day. It first draws which of its slots (cohabitants, then rounds) would transmit,
// whatever the policy; only those partners are looked up, and policy can only block them.
#pragma once
#include "meetings.h"

// Tests the case and lets it die, each on its day. Returns DIAGNOSED, DIED, both or 0.
FN u32 progress(const World& w, Case& c) {
  u32 happened = 0;
  if (is_tested_on(w.detection, c, w.day))
    happened = take_test(w.detection, c, slot_of(w, w.day, c.region));
  if (c.flags & FATAL && end_of(c) / HOURS == w.day) {
    shared_store(w.population.age + c.agent, (u8)(c.age | DEAD_BIT));
    if (w.prevention.reach) w.prevention.reach[c.agent] = 0;
    happened |= DIED;
  }
  return happened;
}

FN bool may_progress(const World& w, const Case& c) {
  return is_tested_on(w.detection, c, w.day) | (bool)(c.flags & FATAL);
}

// A walk over a case's slots, each of which is hit with the chance (level + 1) / SKIP_LEVELS, at
// least the day's highest. It skips geometrically from hit to hit, up to SKIP_SPAN slots a draw.
struct Walk {
  const Case* c;
  u32 draw;
  u16 slot, slots, level;
};

FN void draw_skip(const World& w, Walk& walk) {
  walk.draw = episode_draw(*walk.c, w.day << 16 | 2 * walk.slot);
}

FN Walk start_walk(const World& w, const Case& c, u32 rounds) {
  u32 peak = w.disease.profile_peak[w.day * HOURS + HOURS - 1 - c.start];
  u32 level = lesser(transmission_chance(c.strength, peak) >> 23, SKIP_LEVELS - 1);
  return {&c, 0, 0, (u16)(c.cohabitants + rounds), (u16)level};
}

FN bool misses(const World& w, const Walk& walk, u32 slots) {
  return happens(walk.draw, w.disease.no_hit[walk.level * (SKIP_SPAN + 1) + slots]);
}

FN bool hits_in_span(const World& w, const Walk& walk) {
  return !misses(w, walk, lesser((u32)(walk.slots - walk.slot), SKIP_SPAN));
}

// The first slot that is hit, given hits_in_span.
FN u32 slot_hit(const World& w, const Walk& walk) {
  u32 missed = 0;
  for (u32 step = SKIP_SPAN / 2; step; step /= 2)
    missed += only_if(misses(w, walk, missed + step), step);
  return walk.slot + missed;
}

// A contact that transmits, unless it does not take place or its target is protected.
struct Attempt {
  Pair pair;           // at home, `other` is `hops` members short of the target
  const Round* round;  // null at home
  u32 luck;
  u8 hops, hour, region;
  bool beats_quarantine;
};

// Aims a hit at its slot's partner. False if the two cannot meet.
FN bool aim(const Agenda& agenda, const Case& c, u32 slot, Attempt& attempt) {
  if (slot < c.cohabitants) {
    attempt = {
        {c.agent, c.next, 0}, nullptr, 0, (u8)slot, (u8)agenda.w.contacts.household_hour, c.region};
    return true;
  }
  const Round& round = agenda[slot - c.cohabitants];
  attempt = {offered_pair(round, c.agent), &round, 0, 0, round.hour, c.region};
  return is_possible(attempt.pair, agenda.ceiling(c.age));
}

// Thins a hit to m * f3 at its hour, and to m * f3 * Q in isolation. False if it fails.
FN bool is_strong_enough(const World& w, const Walk& hit, Attempt& attempt) {
  const Case& c = *hit.c;
  attempt.luck = episode_draw(c, w.day << 16 | (2 * hit.slot + 1));
  u32 elapsed = w.day * HOURS + attempt.hour - c.start;  // wraps if before the start
  bool infectious = elapsed < c.duration;
  u32 chance = transmission_chance(c.strength, w.disease.profile[only_if(infectious, elapsed)]);
  u32 draw = (u32)((u64)(attempt.luck >> 1) * (hit.level + 1) / SKIP_LEVELS);
  attempt.beats_quarantine = draw < both(chance, w.detection.isolation_leak);
  bool at_large = elapsed < c.isolated_after;
  return infectious & (attempt.beats_quarantine | (at_large & (draw < chance)));
}

FN bool takes_place(const World& w, const Attempt& attempt) {
  const ContactPlan& plan = plan_of(w.contacts, w.day, attempt.region);
  u32 chance = meeting_chance(w, w.day, plan, *attempt.round, attempt.pair);
  return falls_below(*attempt.round, attempt.pair, chance);
}

FN void hop(const World& w, Attempt& attempt) {
  attempt.pair.other = w.population.agents[attempt.pair.other].next;
  attempt.hops--;
}

// True if this is the target's first exposure today.
FN bool expose(const World& w, const Attempt& attempt) {
  u32 source = attempt.pair.agent, target = attempt.pair.other;
  if (!attempt.beats_quarantine && either_in_quarantine(w.tracing, w.day, source, target))
    return false;
  if (blocks(w.vaccination, w.seed, w.day, target, attempt.luck)) return false;
  return claim(w.population, w.day, target, attempt.hour, source, attempt.round ? SOCIAL : HOME);
}

// An initial or imported case. True if it is that agent's first exposure today.
FN bool seed_case(const World& w, u32 index, u32& agent) {
  agent = seeded_agent(w.seeding, w.population, w.seed, w.day, w.region, index);
  return claim(w.population, w.day, agent, 0, NOBODY, w.seeding.setting);
}
