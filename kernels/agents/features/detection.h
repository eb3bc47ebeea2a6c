// Diagnosis, and the isolation of cases.
#pragma once
#include "infections.h"

struct Detection {
  u32* chances;  // [day][region][without symptoms, with]
  u32 onset_hours;
  u32 delay_hours;
  u32 self_isolation;
  u32 isolation_leak;
};

// Hours after turning infectious, unless a diagnosis comes first.
FN u16 isolates_after(const Detection& d, bool symptomatic) {
  return (u16)(symptomatic && d.self_isolation ? d.onset_hours : 0xFFFF);
}

FN bool is_tested_on(const Detection& d, const Case& c, u32 day) {
  return !(c.flags & TESTED) & (c.start + d.onset_hours + d.delay_hours < (day + 1) * HOURS);
}

// Returns DIAGNOSED or 0. `slot` is of today and the case's region.
FN u32 take_test(const Detection& d, Case& c, u32 slot) {
  c.flags |= TESTED;
  if (!happens(episode_draw(c, DETECTION_DRAW), d.chances[2 * slot + (c.flags & SYMPTOMATIC)]))
    return 0;
  c.isolated_after = lesser(c.isolated_after, (u16)(d.onset_hours + d.delay_hours));
  return DIAGNOSED;
}
