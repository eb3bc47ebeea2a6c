// Who is tested today, what the test will show, and what follows from it.
#pragma once
#include "visits.h"

constexpr u64 NO_SAMPLE = ~0ull;

// NOBODY if the item is not offered a test, or is not there to take it.
FN u32 offered_test(const World& w, u32 item) {
  const Testing& t = w.testing;
  u32 agent = t.first + item * t.stride;
  if (t.whom == TEST_ROSTER) return w.roster[item];
  if (t.whom == TEST_CONTACTS)
    return w.tracing.release_day[agent] == t.release_day ? agent : NOBODY;
  if (t.whom == TEST_PLACE) {
    Seat seat = w.places.seats[agent];
    u32 slot = slot_of(w, w.day, region_of(w.population, agent = seat.agent));
    const PlacePlan& plan = plan_of(w.places, slot, w.places.kind);
    if (!plan.is_open || !is_present(w, w.places.kind, plan, seat, w.day)) return NOBODY;
  }
  return is_about(w, agent, w.day) && !is_confined(w, agent) ? agent : NOBODY;
}

// The host decides for which samples there is a test.
FN u64 take_sample(const World& w, u32 item) {
  const Testing& t = w.testing;
  u32 agent = offered_test(w, item);
  if (agent == NOBODY || w.population.age[agent] & DEAD_BIT || is_exempt(t, agent, w.day))
    return NO_SAMPLE;
  // The same people take part each time.
  if (t.uptake < CERTAIN && !happens(philox(w.seed, FOR_TEST, agent, NEVER, t.stream).a, t.uptake))
    return NO_SAMPLE;
  Words draw = philox(w.seed, FOR_TEST, agent, w.day, t.stream);
  u64 health = w.population.health[agent], variant = t.variant ? t.variant[agent] : 0;
  u32 since =
      episodes_of(health) ? w.day - day_of_row(w.infections, w.day + 1, row_of(health)) : NEVER;
  bool infected = since < t.sensitive_days && happens(draw.a, t.sensitivity[since]);
  bool known = infected && t.standing[agent] & DIAGNOSED_BIT;
  // The same draw, or a case that the test has missed would get a second chance.
  bool positive = infected | happens(draw.a, t.false_positive);
  return (u64)(draw.c >> 7) << 39 | known * SAMPLE_KNOWN | variant << SAMPLE_VARIANT_SHIFT |
         (u64)agent << SAMPLE_AGENT_SHIFT | infected * SAMPLE_INFECTED | positive * SAMPLE_POSITIVE;
}

FN void isolate_positive(const World& w, u32 agent) {
  if (w.population.age[agent] & DEAD_BIT || refuses(w.detection.refusal, agent)) return;
  isolate(w.detection, w.population.regions, region_of(w.population, agent), agent, w.day,
          w.day + 1 + w.testing.isolation_days);
}

// Unless the agent has been traced again since the test.
FN void release_negative(const World& w, u32 agent) {
  u16& release_day = w.tracing.release_day[agent];
  if (release_day <= w.testing.release_day) release_day = lesser<u16>(release_day, w.day + 1);
}

// At the day's end: copies to the agent what tests and places need to know of a case.
FN void note_case(const World& w, const Case& c) {
  if (end_of(c) < (w.day + 1) * HOURS) return;
  if (w.testing.variant) w.testing.variant[c.agent] = (u8)variant_of(c);
  if (c.start + c.isolated_after < (w.day + 1) * HOURS)
    isolate(w.detection, w.population.regions, c.region, c.agent, w.day, end_of(c) / HOURS + 1);
}
