// Contact tracing: replay an index case's window, identify its contacts, quarantine them.
#pragma once
#include "contacts.h"

// An offered pair of a past round that tracing still has to check.
struct Clue {
  Pair pair;
  const Round* round;
  const Plan* plan;
  u32 day, position;
  u32 open;  // the methods that would find the pair, had it met
};

FN void quarantine(const World& w, u32 agent) {
  if (w.age[agent] & DEAD_BIT) return;
  // Every thread stores the same value, so their order does not matter.
  shared_store(w.release_day + agent, (u16)((w.day + 1 + w.quarantine_days) | w.found_mark));
}

FN void notify(const World& w, u32 position, u32 agent, u32 found_by) {
  if (found_by & DIGITAL || (found_by && position < w.deferred_from)) quarantine(w, agent);
  if (found_by & MANUAL && position >= w.deferred_from) {
    u32 slot = atomic_add(w.counters + DEFERRED, 1);
    if (slot < w.lead_capacity) w.leads[slot] = {position, agent};  // else the host retries
  }
}

FN bool both_have_app(const World& w, u32 day, const Plan& plan, u32 agent, u32 other) {
  return has_app(w, agent, plan) & has_app(w, other, plan_of(w, day, region_of(w, other)));
}

// Interviews are drawn afresh for each index case and day of tracing.
FN bool is_recalled(const World& w, const Round& round, u32 index_case) {
  return happens(keyed_hash(index_case, ~round.other_key, round.key + w.day), w.manual_chance);
}

FN u32 methods_open(const World& w, const Clue& clue) {
  u32 open = 0;
  if (w.methods & MANUAL) open |= is_recalled(w, *clue.round, clue.pair.agent) * MANUAL;
  if (w.methods & DIGITAL)
    open |= both_have_app(w, clue.day, *clue.plan, clue.pair.agent, clue.pair.other) * DIGITAL;
  return open;
}

// Needs only the two ages, and rules out most clues.
FN bool may_have_met(const World& w, const Clue& clue) {
  return may_fall_below(clue.pair, usual_chance(w, clue.day, *clue.plan, *clue.round, clue.pair));
}

FN void follow(const World& w, const Clue& clue) {
  const Round& round = *clue.round;
  u32 chance = meeting_chance(w, clue.day, *clue.plan, round, clue.pair);
  u32 shown_by = only_if(falls_below(round, clue.pair, chance), MANUAL) |
                 only_if(falls_below(round, clue.pair, both(chance, clue.plan->logging)), DIGITAL);
  notify(w, clue.position, clue.pair.other, clue.open & shown_by);
}

// Calls keep(clue) for the offers of one day, `days_ago` before today.
template <class Keep> FN void replay(const World& w, u32 position, u32 days_ago, Keep keep) {
  u32 index_case = w.roster[position], day = w.day - days_ago;
  if (days_ago > w.day || !is_alive(w, index_case, day)) return;
  Agenda agenda(w, day, region_of(w, index_case));
  if (!(w.methods & MANUAL) && !has_app(w, index_case, agenda.plan)) return;
  for_each_offer(agenda, index_case, [&](const Round& round, const Pair& pair) {
    keep(Clue{pair, &round, &agenda.plan, day, position, 0});
  });
}

// A cohabitant counts as one meeting.
FN void trace_household(const World& w, u32 position) {
  u32 index_case = w.roster[position];
  const Plan& plan = plan_of(w, w.day, region_of(w, index_case));
  if (!(w.methods & MANUAL) && !w.whole_household && !has_app(w, index_case, plan)) return;
  for (u32 member = w.agents[index_case].next; member != index_case;
       member = w.agents[member].next) {
    Words draw = philox(w.seed, FOR_HOME_TRACING, index_case, member, w.day);
    bool logged =
        happens(draw.b, plan.logging) && both_have_app(w, w.day, plan, index_case, member);
    u32 found_by = happens(draw.a, w.manual_chance) * MANUAL | logged * DIGITAL;
    notify(w, position, member, (w.whole_household ? MANUAL | DIGITAL : found_by) & w.methods);
  }
}

// Between the passes of recursive tracing: true if the first pass found this agent.
FN bool take_found_mark(const World& w, u32 agent) {
  u16 release_day = w.release_day[agent];
  if (!(release_day & FOUND_BIT)) return false;
  w.release_day[agent] = release_day & ~FOUND_BIT;
  return true;
}

FN bool is_quarantined(u32 release_day, u32 age, u32 day) {
  return (release_day > day) & !(age & DEAD_BIT);
}
