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

// Tests the case and lets it die, each on its day. Returns DIAGNOSED, DIED, both or 0.
FN u32 progress(const World& w, Case& c) {
  u32 midnight = (w.day + 1) * HOURS, happened = 0;
  if (!(c.flags & TESTED) & (test_hour(w, c) < midnight)) {
    c.flags |= TESTED;
    const Plan& plan = plan_of(w, w.day, c.region);
    u32 chance = c.flags & SYMPTOMATIC ? plan.detect_symptomatic : plan.detect_asymptomatic;
    if (happens(episode_draw(c, DETECTION_DRAW), chance)) {
      c.isolated_after = lesser(c.isolated_after, (u16)(w.onset_hours + w.delay_hours));
      happened = DIAGNOSED;
    }
  }
  if (c.flags & FATAL && end_of(c) / HOURS == w.day) {
    shared_store(w.age + c.agent, (u8)(c.age | DEAD_BIT));
    if (w.reach) w.reach[c.agent] = 0;
    happened |= DIED;
  }
  return happened;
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

// Slots are hit with the chance (level + 1) / SKIP_LEVELS, at least the day's highest.
FN u32 skip_level(const World& w, const Case& c) {
  u32 peak = w.profile_peak[w.day * HOURS + HOURS - 1 - c.start];
  return lesser(transmission_chance(c.strength, peak) >> 23, SKIP_LEVELS - 1);
}

FN bool misses_all(const World& w, u32 level, u32 span, u32 draw) {
  return happens(draw, w.no_hit[level * SKIP_SPAN + span - 1]);
}

// How many slots pass before the first hit, given that one of the span is hit.
FN u32 slots_missed(const World& w, u32 level, u32 draw) {
  u32 missed = 0;
  for (u32 step = SKIP_SPAN / 2; step; step /= 2)
    missed += misses_all(w, level, missed + step, draw) ? step : 0;
  return missed;
}

// Calls hit(slot, luck) for each slot that is hit, by geometric skips.
template <class Hit> FN void for_each_hit(const World& w, const Case& c, u32 slots, u32 level,
                                          Hit hit) {
  for (u32 slot = 0; slot < slots;) {
    u32 span = lesser(slots - slot, SKIP_SPAN);
    u32 draw = episode_draw(c, w.day << 16 | 2 * slot);
    if (misses_all(w, level, span, draw)) {
      slot += span;
      continue;
    }
    slot += slots_missed(w, level, draw);
    hit(slot, episode_draw(c, w.day << 16 | (2 * slot + 1)));
    slot++;
  }
}

// A contact that transmits, unless it does not take place or its target is protected.
struct Attempt {
  Pair pair;           // at home, `other` is `hops` members short of the target
  const Round* round;  // null at home
  u32 luck;
  u8 hops, hour, region;
  bool beats_quarantine;
};

// Thins a hit to m * f3 at its hour, and to m * f3 * Q in isolation. False if it cannot transmit.
FN bool make_attempt(const Agenda& agenda, const Case& c, u32 level, u32 slot, u32 luck,
                     Attempt& attempt) {
  const World& w = agenda.w;
  bool offered = true;
  if (slot < c.cohabitants) {
    attempt = {{c.agent, c.next, 0}, nullptr, luck, (u8)slot, (u8)w.household_hour, c.region, false};
  } else {
    const Round& round = agenda[slot - c.cohabitants];
    attempt = {offered_pair(round, c.agent), &round, luck, 0, round.hour, c.region, false};
    offered = may_fall_below(attempt.pair, agenda.ceiling(c.age)) & (attempt.pair.other != c.agent);
  }
  u32 elapsed = w.day * HOURS + attempt.hour - c.start;  // wraps if before the start
  bool infectious = elapsed < c.duration;
  u32 chance = transmission_chance(c.strength, w.profile[infectious ? elapsed : 0]);
  u32 draw = (u32)((u64)(luck >> 1) * (level + 1) / SKIP_LEVELS);
  attempt.beats_quarantine = draw < both(chance, w.isolation_leak);
  bool at_large = elapsed < c.isolated_after;
  return offered & infectious & (attempt.beats_quarantine | (at_large & (draw < chance)));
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
