// The app counts its user's contacts.
#pragma once
#include "meetings.h"

FN void refresh_reach(const Agenda& agenda, u32 agent) {
  const World& w = agenda.w;
  const AppPlan& plan = app_plan_of(w, w.day, agenda.region);
  u32 top_byte = both(agenda.ceiling(age_of(w.population, agent)), plan.logging) >> 23;
  bool counts = has_app(w.app, agent, plan) & !(w.population.age[agent] & DEAD_BIT) &
                !is_in_hospital(w.hospital, agent, w.day);
  w.prevention.reach[agent] = (u8)(counts ? lesser(greater(top_byte, 1u), 255u) : 0);
}

// Somebody enters or leaves hospital, where the app has nothing to count.
FN void move_patient(const World& w, u32 index) {
  Move move = w.hospital.moves[index];
  w.hospital.stays[move.agent] = move.stay;
  if (w.prevention.reach)
    refresh_reach(Agenda(w, w.day, region_of(w.population, move.agent)), move.agent);
}

template <bool RECURSIVE> FN Warner<RECURSIVE> warner_of(const World& w) {
  return Warner<RECURSIVE>(w.prevention, w.population, w.day, slot_of(w, w.day, w.region));
}

FN Limits limits_of(const World& w, u32 agent, Limits planned) {
  if (!w.prevention.uneven_days) return planned;
  u32 today = slot_of(w, w.day, w.region);
  return uneven_limits(w.prevention, w.app, w.population.regions, today, agent);
}

// A cheap necessary condition for is_logged, which the CPU tests 32 pairs at a time.
FN bool within_reach(u8 top_byte, u8 reach, u8 other_reach) {
  u8 shorter = lesser(reach, other_reach);
  return (shorter != 0) & (top_byte <= shorter);
}

// For a pair within reach, of which pair.agent lives in `region`: they met, and both apps noticed.
FN bool is_logged(const World& w, u32 region, const Round& round, const Pair& pair) {
  const ContactPlan& plan = plan_of(w.contacts, w.day, region);
  const u8* cut = w.prevention.cut;
  u32 usual = usual_chance(w.contacts, w.population, w.day, plan, round, pair);
  u32 chance = despite_warnings(usual, cut[pair.agent], cut[pair.other]);
  return falls_below(round, pair, both(chance, app_plan_of(w, w.day, region).logging));
}

// What a logged contact adds to its partner's count. Counts saturate, in any order alike.
struct DirectCount {
  typedef u8 Total;
  static FN Total* totals(const World& w) {
    return w.prevention.logged + count_plane(w.prevention, w.day);
  }
  static FN u32 worth(const World&, const u8*, u32) { return 1; }
};

struct IndirectCount {
  typedef u16 Total;
  static FN Total* totals(const World& w) {
    return w.prevention.indirect + count_plane(w.prevention, w.day);
  }
  static FN u32 worth(const World& w, const u8* logged_today, u32 contact) {
    return logged_today[contact] - 1u + w.population.cohabitants[contact];
  }
};

template <class Total> FN Total saturated(u32 count) {
  return (Total)lesser(count, (u32)(Total)~0u);
}
