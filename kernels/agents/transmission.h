// A case's day. It first draws which of its slots (cohabitants, then rounds) would transmit,
// whatever the policy; only those partners are looked up, and policy can only block them.
#pragma once
#include "contacts.h"

// Counters of an episode's draws: day << 16 | n for transmission, and one for detection.
constexpr u32 DETECTION_DRAW = 0xFFFFFFFF;

FN u32 episode_draw(const Case& c, u32 counter) { return keyed_hash(counter, c.key, c.agent); }
FN u32 end_of(const Case& c) { return c.start + c.duration; }

FN u32 test_hour(const World& w, const Case& c) {
  return c.start + w.onset_hours + w.delay_hours;
}

FN bool is_tested_today(const World& w, const Case& c) {
  return !(c.flags & TESTED) & (test_hour(w, c) < (w.day + 1) * HOURS);
}

// Returns DIAGNOSED or 0.
FN u32 take_test(const World& w, Case& c) {
  const Plan& plan = plan_of(w, w.day, c.region);
  u32 chance = only_if(c.flags & SYMPTOMATIC, plan.detect_symptomatic) |
               only_if(!(c.flags & SYMPTOMATIC), plan.detect_asymptomatic);
  c.flags |= TESTED;
  if (!happens(episode_draw(c, DETECTION_DRAW), chance)) return 0;
  c.isolated_after = lesser(c.isolated_after, (u16)(w.onset_hours + w.delay_hours));
  return DIAGNOSED;
}

// Tests the case and lets it die, each on its day. Returns DIAGNOSED, DIED, both or 0.
FN u32 progress(const World& w, Case& c) {
  u32 happened = is_tested_today(w, c) ? take_test(w, c) : 0;
  if (c.flags & FATAL && end_of(c) / HOURS == w.day) {
    shared_store(w.age + c.agent, (u8)(c.age | DEAD_BIT));
    if (w.reach) w.reach[c.agent] = 0;
    happened |= DIED;
  }
  return happened;
}

FN bool may_progress(const World& w, const Case& c) {
  return is_tested_today(w, c) | (bool)(c.flags & FATAL);
}

FN Event event_of(const Case& c, u32 happened) {
  return {c.agent, (u16)(end_of(c) / HOURS), c.age, c.region, happened | (c.flags & SYMPTOMATIC)};
}

FN bool outlasts_today(const World& w, const Case& c) {
  return !(c.flags & TESTED) | (end_of(c) >= (w.day + 1) * HOURS);
}

FN bool is_infectious_today(const World& w, const Case& c) {
  return (c.start < (w.day + 1) * HOURS) & (end_of(c) > w.day * HOURS);
}

FN u32 transmission_chance(u32 strength, u32 profile) {
  return (u32)lesser((u64)strength * profile >> 8, (u64)CERTAIN);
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
  u32 peak = w.profile_peak[w.day * HOURS + HOURS - 1 - c.start];
  u32 level = lesser(transmission_chance(c.strength, peak) >> 23, SKIP_LEVELS - 1);
  return {&c, 0, 0, (u16)(c.cohabitants + rounds), (u16)level};
}

FN bool misses(const World& w, const Walk& walk, u32 slots) {
  return happens(walk.draw, w.no_hit[walk.level * (SKIP_SPAN + 1) + slots]);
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
    attempt = {{c.agent, c.next, 0}, nullptr, 0, (u8)slot, (u8)agenda.w.household_hour, c.region};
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
  u32 chance = transmission_chance(c.strength, w.profile[only_if(infectious, elapsed)]);
  u32 draw = (u32)((u64)(attempt.luck >> 1) * (hit.level + 1) / SKIP_LEVELS);
  attempt.beats_quarantine = draw < both(chance, w.isolation_leak);
  bool at_large = elapsed < c.isolated_after;
  return infectious & (attempt.beats_quarantine | (at_large & (draw < chance)));
}

FN bool takes_place(const World& w, const Attempt& attempt) {
  const Plan& plan = plan_of(w, w.day, attempt.region);
  u32 chance = meeting_chance(w, w.day, plan, *attempt.round, attempt.pair);
  return falls_below(*attempt.round, attempt.pair, chance);
}

FN void hop(const World& w, Attempt& attempt) {
  attempt.pair.other = w.agents[attempt.pair.other].next;
  attempt.hops--;
}

// One draw per agent decides how long the dose lasts, and one per exposure whether it holds.
FN bool vaccine_blocks(const World& w, const Attempt& attempt) {
  u32 target = attempt.pair.other, dose_day = w.dose_day[target];
  if (dose_day > w.day) return false;
  u32 lasting = philox(w.seed, FOR_VACCINE, target, 0, 0).a;
  return happens(lasting, w.protection_left[w.day - dose_day]) &&
         happens(philox(w.seed, FOR_VACCINE, target, 1, attempt.luck).a, w.efficacy);
}

// True if this is the target's first exposure today.
FN bool expose(const World& w, const Attempt& attempt) {
  u32 source = attempt.pair.agent, target = attempt.pair.other;
  if (w.release_day && !attempt.beats_quarantine &&
      greater(w.release_day[source], w.release_day[target]) > w.day)
    return false;
  if (w.dose_day && vaccine_blocks(w, attempt)) return false;
  return claim(w, target, attempt.hour, source, attempt.round ? SOCIAL : HOME);
}

// The agent that an initial or imported case falls on: distinct within a day and region.
FN u32 seeded_agent(const World& w, u32 index) {
  Shuffle pick(philox(w.seed, FOR_SEEDING, w.day, w.region, w.seeding), region_size(w, w.region));
  return w.region_first[w.region] + pick(index);
}
