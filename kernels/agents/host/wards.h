// The morning's round: who leaves, who gets a bed, and who dies today. One patient's bed is
// another's refusal, so the host decides them in turn, for both back ends.
#pragma once
#include <algorithm>
#include <vector>

#include "../features/hospital.h"
#include "../features/infections.h"
#include "splits.h"

struct Wards {
  u32 day;
  u32 beds;
  u32 critical_beds;
  u32 occupied;
  u32 critical_occupied;
  double risk_without_bed;
  double risk_without_critical_bed;
  Splits splits;
  i64* admissions_by_age;
  // Each list has room for all the patients. Those who are done with go to `finished`.
  Patient* patients;
  Patient* finished;
  Move* moves;
  Event* deaths;
  u32* lengths;  // of those four afterwards, and then the two numbers of beds occupied
};

FN u32 day_of_leaving(const Patient& p) { return p.flags & FATAL ? p.death_day : p.leaving_day; }

FN void book(const Wards& w, const Patient& p, u32 column, i64 amount) {
  split(w.splits, w.day, p.region, p.variant, p.age, column, amount);
}

FN void leave_if_due(Wards& w, const Patient& p) {
  if (p.leaving_day == w.day) book(w, p, SPLIT_BEDS_NEEDED, -1);
  if (day_of_leaving(p) != w.day) return;
  if (p.flags & GOT_BED) w.occupied--, book(w, p, SPLIT_IN_HOSPITAL, -1);
  if (p.flags & GOT_CRITICAL_BED) w.critical_occupied--, book(w, p, SPLIT_IN_CRITICAL_CARE, -1);
}

// Nobody who is turned away asks again.
FN void refuse(const Wards& w, Patient& p, double risk) {
  p.flags |= TURNED_AWAY;
  book(w, p, SPLIT_TURNED_AWAY, 1);
  if (!(p.flags & FATAL) && p.frailty < p.risk * risk) p.flags |= FATAL | UNFORESEEN;
}

FN void receive(Wards& w, Patient& p) {
  if (p.admission_day == w.day) {
    book(w, p, SPLIT_BEDS_NEEDED, 1);
    if (w.occupied >= w.beds)
      return refuse(
          w, p, w.risk_without_bed * (p.critical_day == NEVER ? 1 : w.risk_without_critical_bed));
    p.flags |= GOT_BED;
    w.occupied++, w.admissions_by_age[p.age]++;
    book(w, p, SPLIT_ADMISSIONS, 1), book(w, p, SPLIT_IN_HOSPITAL, 1);
  }
  if (p.critical_day != w.day || !(p.flags & GOT_BED)) return;
  if (w.critical_occupied >= w.critical_beds) return refuse(w, p, w.risk_without_critical_bed);
  p.flags |= GOT_CRITICAL_BED;
  w.critical_occupied++, book(w, p, SPLIT_IN_CRITICAL_CARE, 1);
}

inline void do_ward_round(Wards w, u64 count) {
  std::vector<Patient*> asking;
  for (Patient* p = w.patients; p < w.patients + count; p++) {
    if (p->admission_day == w.day || p->critical_day == w.day) asking.push_back(p);
    else if (p->admission_day < w.day) leave_if_due(w, *p);
  }
  std::sort(asking.begin(), asking.end(), [](const Patient* a, const Patient* b) {
    return ((u64)a->turn << 32 | a->agent) < ((u64)b->turn << 32 | b->agent);
  });
  for (Patient* p : asking) receive(w, *p), leave_if_due(w, *p);

  u32 kept = 0, finished = 0, moves = 0, deaths = 0;
  for (u64 at = 0; at < count; at++) {
    Patient p = w.patients[at];
    u32 leaving = day_of_leaving(p), fatal = p.flags & FATAL ? 1 : 0;
    if (p.flags & GOT_BED &&
        (p.admission_day == w.day || p.critical_day == w.day || leaving == w.day))
      w.moves[moves++] = {p.agent, {p.admission_day, (u16)(leaving + fatal)}};
    if (fatal && p.death_day == w.day)
      w.deaths[deaths++] = {p.agent,    p.susceptible_day, p.age,
                            p.region,   p.variant,         (u8)(DIED | (p.flags & UNFORESEEN)),
                            p.death_day};
    if (greater<u32>(leaving, p.leaving_day) > w.day) w.patients[kept++] = p;
    else w.finished[finished++] = p;
  }
  for (u32 length : {kept, finished, moves, deaths, w.occupied, w.critical_occupied})
    *w.lengths++ = length;
}
