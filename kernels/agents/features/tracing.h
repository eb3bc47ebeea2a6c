// Quarantine. ../replay.h finds the contacts.
#pragma once
#include "population.h"

constexpr u32 FOUND_BIT = 0x8000;  // in Tracing.release_day, between the two passes

// Ways of tracing.
constexpr u32 MANUAL = 1;
constexpr u32 DIGITAL = 2;

// Somebody found by manual tracing from an index case who waits in the backlog.
struct Lead {
  u32 position;  // of the index case in World.roster
  u32 agent;
};

struct Tracing {
  Refusal refusal;
  u16* release_day;  // by agent: the first day out of quarantine
  u32* quarantined;  // [day][region]
  Lead* leads;
  u32 lead_capacity;
  u32 methods;
  u32 window;
  u32 quarantine_days;
  u32 manual_chance;
  u32 whole_household;
  u32 found_mark;     // FOUND_BIT if a recursive pass follows
  u32 deferred_from;  // roster position from which manual finds wait in the backlog
};

FN void quarantine(const Tracing& t, const Population& p, u32 day, u32 agent) {
  if (p.age[agent] & DEAD_BIT || refuses(t.refusal, agent)) return;
  // Every thread stores the same value, so their order does not matter.
  shared_store(t.release_day + agent, (u16)((day + 1 + t.quarantine_days) | t.found_mark));
}

FN bool is_quarantined(u16 release_day, u8 age, u16 day) {
  return (release_day > day) & !(age & DEAD_BIT);
}

// Between the passes of recursive tracing: true if the first pass found this agent.
FN bool take_found_mark(const Tracing& t, u32 agent) {
  u16 release_day = t.release_day[agent];
  if (!(release_day & FOUND_BIT)) return false;
  t.release_day[agent] = release_day & ~FOUND_BIT;
  return true;
}
