// Who will need a bed, or die after the infectious period, and when. ../host/wards.h gives the
// beds.
#pragma once
#include "disease.h"

// The tables in Hospital.periods.
constexpr u32 TO_ADMISSION = 0;
constexpr u32 ON_WARD = 1;
constexpr u32 TO_CRITICAL_CARE = 2;
constexpr u32 IN_CRITICAL_CARE = 3;
constexpr u32 TO_DEATH = 4;  // empty if death ends the infectious period

// Flags of a Patient, beside FATAL and UNFORESEEN.
constexpr u32 GOT_BED = 4;
constexpr u32 GOT_CRITICAL_BED = 8;
constexpr u32 TURNED_AWAY = 16;

// A day is NEVER if it does not apply.
struct Patient {
  u32 agent;
  u32 row;
  u32 turn;     // among those who arrive on one day
  u32 frailty;  // the patient dies if this is below the risk
  u32 risk;
  u16 admission_day;
  u16 critical_day;
  u16 leaving_day;  // if given the care that is needed
  u16 death_day;    // if fatal, as a refusal may yet make it
  u16 susceptible_day;
  u8 age;
  u8 region;
  u8 variant;
  u8 flags;
};

// In hospital from the first day, up to but not on the last.
struct Stay {
  u16 first_day;
  u16 end_day;
};

struct Move {
  u32 agent;
  Stay stay;
};

struct Hospital {
  // One draw decides both death and admission. Below `outside` it is a death without admission.
  u32* outside;   // [variant][age], of cases with symptoms
  u32* admitted;  // likewise: those, and admissions
  u32* critical;  // by age
  u32* periods;   // cumulative chances by hour
  u32* period_first;
  Patient* patients;  // today's new ones. Null without a hospital or a delay to death
  Move* moves;
  Stay* stays;  // by agent: the latest. Null without a hospital
};

FN bool is_in_hospital(const Hospital& h, u32 agent, u32 day) {
  return h.stays && (h.stays[agent].first_day <= day) & (day < h.stays[agent].end_day);
}

FN u32 period_hours(const Hospital& h, u32 period, u32 draw) {
  const u32* first = h.period_first + period;
  return draw_index(h.periods + first[0], first[1] - first[0], draw);
}

// For a case with symptoms. False if it needs no bed and will live. Otherwise its course is made to
// last until it leaves, or might die.
FN bool plan_care(const Hospital& h, u64 seed, u32 episode, u32 onset, u32 death_draw,
                  u32 risk_left, Course& c, Patient& p) {
  u32 at = p.variant * AGES + p.age, outside = both(h.outside[at], risk_left);
  bool needs_bed =
      !happens(death_draw, outside) & happens(death_draw, both(h.admitted[at], risk_left));
  if (!needs_bed & !c.fatal) return false;
  Words draw = philox(seed, FOR_HOSPITAL, p.agent, episode, 0);
  p.turn = draw.d;
  p.frailty = (death_draw >> 1) - outside;
  p.risk = c.death_chance - lesser(outside, c.death_chance);
  // The two delays share a draw, so that those who die early were admitted early.
  u32 admission = onset + period_hours(h, TO_ADMISSION, draw.a), death = c.start + c.duration;
  if (h.period_first[TO_DEATH + 1] > h.period_first[TO_DEATH])
    death = onset + period_hours(h, TO_DEATH, draw.a);
  u32 critical = NEVER * HOURS, leaving = admission + period_hours(h, ON_WARD, draw.b);
  if (happens(draw.c, h.critical[p.age])) {
    critical = admission + period_hours(h, TO_CRITICAL_CARE, keyed_hash(0, draw.b, draw.d));
    leaving = critical + period_hours(h, IN_CRITICAL_CARE, draw.b);
  }
  if (c.fatal) {
    c.duration = lesser(c.duration, death - c.start);
    needs_bed &= admission <= death;
    if (critical > death) critical = NEVER * HOURS;
    leaving = death;
  } else {
    u32 last_refusal = critical <= leaving ? critical : admission;
    death = greater(greater(death, c.start + c.duration), last_refusal);
  }
  p.admission_day = (u16)(needs_bed ? admission / HOURS : NEVER);
  p.critical_day = (u16)(needs_bed ? critical / HOURS : NEVER);
  p.leaving_day = (u16)(leaving / HOURS);
  p.death_day = (u16)(death / HOURS);
  p.flags = (u8)(c.fatal * FATAL);
  c.last_day = greater(death, leaving) / HOURS;
  return true;
}
