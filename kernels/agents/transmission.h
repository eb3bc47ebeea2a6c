// A case's day. It first draws which of its slots (cohabitants, then rounds) would transmit,
// whatever the policy; only those partners are looked up, and policy can only block them.
#pragma once
#include "meetings.h"

FN void mark_dead(const World& w, u32 agent, u32 age) {
  shared_store(w.population.age + agent, (u8)(age | DEAD_BIT));
  if (w.prevention.reach) w.prevention.reach[agent] = 0;
}

// A death that the wards have announced.
FN void record_death(const World& w, u32 agent) {
  u64& health = w.population.health[agent];
  health = settled(true, w.day, row_of(health), episodes_of(health));
  if (w.immunity.past) w.immunity.past[agent] = {0, NEVER, NEVER};
  mark_dead(w, agent, age_of(w.population, agent));
}

// Tests the case and lets it die, each on its day. Returns the flags of what happened.
FN u32 progress(const World& w, Case& c) {
  u32 happened = 0;
  if (is_tested_on(w.detection, c, w.day)) {
    happened = take_test(w.detection, c, slot_of(w, w.day, c.region));
    if (w.testing.standing) {
      bool seeks = !happened && c.flags & SYMPTOMATIC &&
                   happens(episode_draw(c, SEEKING_DRAW), w.testing.seeking);
      happened =
          only_if(!(w.testing.standing[c.agent] & DIAGNOSED_BIT), happened | seeks * SEEKS_TEST);
    }
  }
  if (c.flags & FATAL && end_of(c) / HOURS == w.day) {
    mark_dead(w, c.agent, c.age);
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
  u32 slot, slots, level;
};

FN Walk start_walk(const World& w, const Case& c, u32 rounds, u32 gain = UNIT_GAIN) {
  u32 peak = peaks_of(w.disease, variant_of(c))[w.day * HOURS + HOURS - 1 - c.start];
  u32 level = lesser(transmission_chance(c.strength, peak, gain) >> 23, SKIP_LEVELS - 1);
  return {0, c.cohabitants + rounds, level};
}

FN u32 skip_draw(u32 day, u32 key, u32 agent, u32 slot) {
  return keyed_hash(day << 16 | 2 * slot, key, agent);
}

FN u32 slots_missed(const World& w, u32 level, u32 draw) {
  return count_happening(w.disease.no_hit + level * (SKIP_SPAN + 1) + 1, draw);
}

// Moves on to the next slot that is hit, or else to the last that this draw covers.
FN bool skip(Walk& walk, u32 missed) {
  walk.slot += missed - missed / SKIP_SPAN;
  return (missed < SKIP_SPAN) & (walk.slot < walk.slots);
}

// Steps past its slot. False at the end.
FN bool walks_on(Walk& walk) { return ++walk.slot < walk.slots; }

// A contact that transmits, unless it does not take place or its target is protected.
struct Attempt {
  Pair pair;  // at home, `other` is `hops` members short of the target
  u32 luck;
  const Round* round;  // of a social contact
  u8 hops, hour, region, variant, setting;
  bool beats_quarantine;
};

FN bool is_home_slot(const Case& c, u32 slot) { return slot < c.cohabitants; }

FN void aim_at_home(const World& w, const Case& c, u32 slot, Attempt& attempt) {
  attempt.pair.agent = c.agent;
  attempt.pair.other = c.next;
  attempt.setting = HOME;
  attempt.hops = (u8)slot;
  attempt.hour = (u8)w.contacts.household_hour;
}

// The two cannot meet unless the pair is_possible.
FN void aim_outside(const Agenda& agenda, const Case& c, u32 slot, Attempt& attempt) {
  const Round& round = agenda[slot - c.cohabitants];
  attempt.pair = offered_pair(round, c.agent);
  attempt.round = &round;
  attempt.setting = SOCIAL;
  attempt.hops = 0;
  attempt.hour = round.hour;
  attempt.region = c.region;
}

// Thins a hit to m * f3 at its hour, and to m * f3 * Q in isolation. False if it fails.
FN bool is_strong_enough(const World& w, const Case& c, u32 slot, u32 level, Attempt& attempt,
                         u32 gain = UNIT_GAIN) {
  attempt.variant = (u8)variant_of(c);
  attempt.luck = episode_draw(c, w.day << 16 | (2 * slot + 1));
  u32 elapsed = w.day * HOURS + attempt.hour - c.start;  // wraps if before the start
  bool infectious = elapsed < c.duration;
  u32 chance = transmission_chance(
      c.strength, profile_of(w.disease, variant_of(c))[only_if(infectious, elapsed)], gain);
  u32 draw = (u32)((u64)(attempt.luck >> 1) * (level + 1) / SKIP_LEVELS);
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
  attempt.pair.other = w.population.next[attempt.pair.other];
  attempt.hops--;
}

FN bool can_catch(const World& w, const Attempt& attempt) {
  return can_catch(w.immunity, w.population, w.seed, w.day, attempt.pair.other, attempt.variant);
}

// Of a target who can catch it, and so is not a patient.
FN Exposure expose(const World& w, const Attempt& attempt) {
  u32 source = attempt.pair.agent, target = attempt.pair.other;
  if (!attempt.beats_quarantine && (is_confined(w, source) | is_confined(w, target)))
    return NO_EXPOSURE;
  if (is_in_hospital(w.hospital, source, w.day) ||
      resists(w.immunity, w.population, w.seed, target, attempt.luck) ||
      blocks(w.vaccination, w.seed, w.day, target, attempt.variant, attempt.luck))
    return NO_EXPOSURE;
  return claim(w.population, target,
               claimed(attempt.hour, source, attempt.variant, attempt.setting));
}

// An initial or imported case.
FN Exposure seed_case(const World& w, u32 index) {
  const Seeding& s = w.seeding;
  u32 agent = seeded_agent(s, w.population, w.seed, w.day, w.region, index);
  if (!can_catch(w.immunity, w.population, w.seed, w.day, agent, s.variant)) return NO_EXPOSURE;
  return claim(w.population, agent, claimed(0, NOBODY, s.variant, s.setting));
}
