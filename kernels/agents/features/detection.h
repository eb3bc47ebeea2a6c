// Diagnosis, and the isolation of cases.
#pragma once
#include "infections.h"
#include "population.h"

struct Detection {
  u32* chances;  // [day][region][without symptoms, with]
  // A case knows its own isolation. These are for tests, places and refusals, and else null.
  u16* isolation_end;     // by agent: the first day out of it
  u32* isolation_change;  // [day][region], in the number at the day's end
  Refusal refusal;
  u32 onset_hours;
  u32 delay_hours;
  u32 self_isolation;
  u32 isolation_leak;
};

// Hours after turning infectious, unless a diagnosis comes first.
FN u16 isolates_after(const Detection& d, u32 agent, bool symptomatic) {
  bool isolates = symptomatic & d.self_isolation & !refuses(d.refusal, agent);
  return (u16)(isolates ? d.onset_hours : 0xFFFF);
}

FN bool is_tested_on(const Detection& d, const Case& c, u32 day) {
  return !(c.flags & TESTED) & (c.start + d.onset_hours + d.delay_hours < (day + 1) * HOURS);
}

// Returns DIAGNOSED or 0. `slot` is of today and the case's region.
FN u32 take_test(const Detection& d, Case& c, u32 slot) {
  c.flags |= TESTED;
  if (!happens(episode_draw(c, DETECTION_DRAW), d.chances[2 * slot + (c.flags & SYMPTOMATIC)]))
    return 0;
  if (!refuses(d.refusal, c.agent))
    c.isolated_after = lesser(c.isolated_after, (u16)(d.onset_hours + d.delay_hours));
  return DIAGNOSED;
}

// From tomorrow, or for longer than it was.
FN void isolate(const Detection& d, u32 regions, u32 region, u32 agent, u32 day, u32 end) {
  u32 from = greater<u32>(d.isolation_end[agent], day + 1);
  if (end <= from) return;
  d.isolation_end[agent] = (u16)end;
  atomic_add(d.isolation_change + (from - 1) * regions + region, 1);
  atomic_add(d.isolation_change + (end - 1) * regions + region, ~0u);
}
