// Contact tracing: replay an index case's window, identify its contacts, quarantine them.
#pragma once
#include "meetings.h"

// An offered pair of a past round that tracing still has to check.
struct PastOffer {
  Pair pair;
  const Round* round;
  u32 day, region, position;  // of the index case
  u32 open;                   // the methods that would find the pair, had it met
};

FN void notify(const World& w, u32 position, u32 agent, u32 found_by) {
  if (found_by & DIGITAL || (found_by && position < w.tracing.deferred_from))
    quarantine(w.tracing, w.population, w.day, agent);
  if (found_by & MANUAL && position >= w.tracing.deferred_from) {
    u32 slot = atomic_add(w.counters + DEFERRED, 1);
    if (slot < w.tracing.lead_capacity)
      w.tracing.leads[slot] = {position, agent};  // else the host retries
  }
}

FN bool both_have_app(const World& w, u32 day, u32 region, u32 agent, u32 other) {
  return has_app(w.app, agent, app_plan_of(w, day, region)) &
         has_app(w.app, other, app_plan_of(w, day, region_of(w.population, other)));
}

// Interviews are drawn afresh for each index case and day of tracing.
FN bool is_recalled(const World& w, const Round& round, u32 index_case) {
  return happens(keyed_hash(index_case, ~round.other_key, round.key + w.day),
                 w.tracing.manual_chance);
}

FN u32 methods_open(const World& w, const PastOffer& offer) {
  u32 open = 0;
  if (w.tracing.methods & MANUAL) open |= is_recalled(w, *offer.round, offer.pair.agent) * MANUAL;
  if (w.tracing.methods & DIGITAL)
    open |= both_have_app(w, offer.day, offer.region, offer.pair.agent, offer.pair.other) * DIGITAL;
  return open;
}

// Needs only the two ages, and rules out most offers.
FN bool may_have_met(const World& w, const PastOffer& offer) {
  const ContactPlan& plan = plan_of(w.contacts, offer.day, offer.region);
  u32 chance = usual_chance(w.contacts, w.population, offer.day, plan, *offer.round, offer.pair);
  return may_fall_below(offer.pair, chance);
}

FN void follow(const World& w, const PastOffer& offer) {
  if (is_in_hospital(w.hospital, offer.pair.other, offer.day)) return;
  const Round& round = *offer.round;
  const ContactPlan& plan = plan_of(w.contacts, offer.day, offer.region);
  u32 logging = app_plan_of(w, offer.day, offer.region).logging;
  u32 chance = meeting_chance(w, offer.day, plan, round, offer.pair);
  u32 shown_by = only_if(falls_below(round, offer.pair, chance), MANUAL) |
                 only_if(falls_below(round, offer.pair, both(chance, logging)), DIGITAL);
  notify(w, offer.position, offer.pair.other, offer.open & shown_by);
}

// Whether tracing looks at this day of an index case who lives in this region.
FN bool is_replayed(const World& w, u32 index_case, u32 region, u32 day) {
  return is_about(w, index_case, day) &&
         (w.tracing.methods & MANUAL || has_app(w.app, index_case, app_plan_of(w, day, region)));
}

// A cohabitant counts as one meeting.
FN void trace_household(const World& w, u32 position) {
  const Tracing& t = w.tracing;
  const u32* next = w.population.next;
  u32 index_case = w.roster[position], region = region_of(w.population, index_case);
  const AppPlan& plan = app_plan_of(w, w.day, region);
  if (!(t.methods & MANUAL) && !t.whole_household && !has_app(w.app, index_case, plan)) return;
  for (u32 member = next[index_case]; member != index_case; member = next[member]) {
    Words draw = philox(w.seed, FOR_HOME_TRACING, index_case, member, w.day);
    bool logged =
        happens(draw.b, plan.logging) && both_have_app(w, w.day, region, index_case, member);
    u32 found_by = happens(draw.a, t.manual_chance) * MANUAL | logged * DIGITAL;
    notify(w, position, member, (t.whole_household ? MANUAL | DIGITAL : found_by) & t.methods);
  }
}
