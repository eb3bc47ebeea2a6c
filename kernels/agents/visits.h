// Contacts in places: who is there, and how those contacts transmit, are traced and are counted.
#pragma once
#include "counting.h"
#include "replay.h"
#include "transmission.h"

// Whether the member in a seat is there on a day when the place is open.
FN bool is_present(const World& w, u32 kind, const PlacePlan& plan, Seat seat, u32 day) {
  return attends(w.places, kind, plan, seat.agent) && !is_sent_home(w.places, seat.group, day) &&
         is_about(w, seat.agent, day);
}

// An agent's day in one kind of place. It has no rounds if the agent is not there.
struct Visit {
  const World& w;
  const PlacePlan& plan;
  u32 kind, day, agent, seat, rounds;
  Group group;

  FN Visit(const World& world, u32 of_kind, u32 on_day, u32 region, u32 visitor)
      : w(world),
        plan(plan_of(w.places, slot_of(w, on_day, region), of_kind)),
        kind(of_kind),
        day(on_day),
        agent(visitor),
        rounds(0) {
    if (!plan.rounds || (seat = seat_of(w.places, kind, agent)) == NOBODY) return;
    Seat own = w.places.seats[seat &= ~STAFF_BIT];
    group = w.places.groups[own.group];
    rounds = only_if(is_present(w, kind, plan, own, day), plan.rounds);
  }

  // Calls meet(other, draw, chance) if the two would meet but for any warnings.
  template <class Meet> FN void take(u32 round, Meet meet) const {
    PlaceOffer offer = place_offer(w.places, kind, plan, group, seat, day, round);
    if (!happens(offer.draw, offer.chance)) return;
    Seat other = w.places.seats[offer.other_seat];
    if (is_present(w, kind, plan, other, day)) meet(other.agent, offer.draw, offer.chance);
  }

  template <class Meet> FN void take_all(Meet meet) const {
    for (u32 round = 0; round < rounds; round++) take(round, meet);
  }

  FN u32 despite_any_warnings(u32 other, u32 chance) const {
    if (!are_warnings_on(w, day)) return chance;
    return despite_warnings(chance, cut_on(w.prevention, w.day, agent, day),
                            cut_on(w.prevention, w.day, other, day));
  }
};

// Calls meet(visit, other, draw, chance) as Visit::take does, in every kind of place.
template <class Meet> FN void for_each_place_offer(const World& w, u32 agent, u32 day, Meet meet) {
  for (u32 kind = 0; kind < w.places.kinds; kind++) {
    Visit visit(w, kind, day, region_of(w.population, agent), agent);
    visit.take_all([&](u32 other, u32 draw, u32 chance) { meet(visit, other, draw, chance); });
  }
}

// A case as it is in one kind of place, where it walks over the rounds with draws of their own.
FN Case visiting(Case c, u32 kind) {
  c.key = keyed_hash(kind, c.key, FOR_PLACES);
  c.cohabitants = 0;
  return c;
}

// A gain below 1 only thins the hits, so that policies share their draws.
FN Walk start_visit(const World& w, const Case& c, const PlacePlan& plan) {
  return start_walk(w, c, plan.rounds, greater(plan.gain, UNIT_GAIN));
}

FN bool aim_in_place(const World& w, const Case& c, u32 kind, u32 round, u32 level,
                     Attempt& attempt) {
  attempt.pair.agent = c.agent;
  attempt.hour = (u8)hour_in_places(round);
  attempt.region = c.region;
  attempt.setting = (u8)(FIRST_PLACE + kind);
  u32 gain = plan_of(w.places, slot_of(w, w.day, c.region), kind).gain;
  return is_strong_enough(w, c, round, level, attempt, gain);
}

// False if that round brings no contact.
FN bool find_target(const World& w, u32 round, Attempt& attempt) {
  Visit visit(w, attempt.setting - FIRST_PLACE, w.day, attempt.region, attempt.pair.agent);
  bool met = false;
  if (visit.rounds)
    visit.take(round, [&](u32 other, u32 draw, u32 chance) {
      attempt.pair.other = other;
      met = happens(draw, visit.despite_any_warnings(other, chance));
    });
  return met;
}

// An interview recalls a person or not, however often the two met.
FN void trace_places(const World& w, u32 position, u32 days_ago) {
  u32 index_case = w.roster[position], day = w.day - days_ago;
  u32 region = region_of(w.population, index_case);
  if (days_ago > w.day || !is_replayed(w, index_case, region, day)) return;
  u32 logging = app_plan_of(w, day, region).logging;
  for_each_place_offer(w, index_case, day, [&](const Visit& visit, u32 other, u32 draw, u32 usual) {
    u32 chance = visit.despite_any_warnings(other, usual);
    if (!happens(draw, chance)) return;
    u32 memory = keyed_hash(other, keyed_hash(index_case, w.places.keys[visit.kind], w.day), w.day);
    bool logged =
        happens(draw, both(chance, logging)) && both_have_app(w, day, region, index_case, other);
    u32 found_by = happens(memory, w.places.recall[visit.kind]) * MANUAL | logged * DIGITAL;
    notify(w, position, other, found_by & w.tracing.methods);
  });
}

// One item for each seat of a kind. Each user counts for itself, after the social contacts.
template <class Count> FN void count_in_place(const World& w, u32 index) {
  u32 agent = w.places.seats[w.places.first + index].agent, sum = 0;
  if (!w.prevention.reach[agent]) return;
  u32 region = region_of(w.population, agent), logging = app_plan_of(w, w.day, region).logging;
  const u8* cut = w.prevention.cut;
  Visit(w, w.places.kind, w.day, region, agent).take_all([&](u32 other, u32 draw, u32 usual) {
    u32 chance = both(despite_warnings(usual, cut[agent], cut[other]), logging);
    sum += only_if(happens(draw, chance) & (w.prevention.reach[other] != 0),
                   Count::worth(w, DirectCount::totals(w), other));
  });
  Count::totals(w)[agent] = saturated<typename Count::Total>(Count::totals(w)[agent] + sum);
}

// A living member, not of the staff, who misses a day on which the place is open.
FN bool is_absent(const World& w, const PlacePlan& plan, u32 agent) {
  u32 kind = w.places.kind, seat = seat_of(w.places, kind, agent);
  bool counts = !(seat & STAFF_BIT) & !(w.population.age[agent] & DEAD_BIT);  // NOBODY has the bit
  bool absent = is_confined(w, agent) | is_in_hospital(w.hospital, agent, w.day);
  if (plan.attendance < CERTAIN) absent |= !attends(w.places, kind, plan, agent);
  if (w.places.latest_closure && counts)
    absent |= is_sent_home(w.places, w.places.seats[seat].group, w.day);
  return counts & absent;
}

FN u32* absences_of(const World& w) {
  return w.places.absent + slot_of(w, w.day, w.region) * w.places.kinds + w.places.kind;
}

FN const PlacePlan& plan_of_launch(const World& w) {
  return plan_of(w.places, slot_of(w, w.day, w.region), w.places.kind);
}
