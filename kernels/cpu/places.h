// CPU drivers for places and tests.
#pragma once
#include "../agents/sampling.h"
#include "cases.h"

// A hit in a place, with each link from the case to its partner fetched ahead.
struct PlaceHit {
  Attempt attempt;
  u32 round, seat;
};

typedef Batch<PlaceHit, MOST_ATTEMPTS + 1> PlaceHits;

FN void resolve_in_place(const World& w, u32 kind, PlaceHits& hits) {
  const Places& p = w.places;
  hits.keep_where([&](PlaceHit& hit) {
    u32 seat = seat_of(p, kind, hit.attempt.pair.agent);
    prefetch(p.seats + (hit.seat = seat & ~STAFF_BIT));
    return seat != NOBODY;
  });
  for (const PlaceHit& hit : hits) prefetch(p.groups + p.seats[hit.seat].group);
  hits.keep_where([&](PlaceHit& hit) {
    const PlacePlan& plan = plan_of(p, slot_of(w, w.day, hit.attempt.region), kind);
    const Group& group = p.groups[p.seats[hit.seat].group];
    PlaceOffer offer = place_offer(p, kind, plan, group, hit.seat, w.day, hit.round);
    prefetch(p.seats + (hit.seat = offer.other_seat));
    return happens(offer.draw, offer.chance);
  });
  for (PlaceHit& hit : hits)
    prefetch(w.population.health + (hit.attempt.pair.other = p.seats[hit.seat].agent));
  hits.keep_where([&](const PlaceHit& hit) { return can_catch(w, hit.attempt); });
  for (const PlaceHit& hit : hits)
    prefetch_pair(w.population.age, hit.attempt.pair.agent, hit.attempt.pair.other);
  Batch<Exposure, MOST_ATTEMPTS + 1> exposures;
  for (PlaceHit& hit : hits) {
    Exposure exposure =
        find_target(w, hit.round, hit.attempt) ? expose(w, hit.attempt) : NO_EXPOSURE;
    exposures.push_if(exposure != NO_EXPOSURE, exposure);
  }
  exposures.append_to(w.infections.exposures, w.counters + EXPOSED);
  hits.count = 0;
}

// Every case walks, member or not: that costs less than looking up its seat.
inline void step_places(Pool& pool, const World& w, u64 items) {
  in_chunks(pool, items, CASE_CHUNK, [=](u64 begin, u64 end) {
    Batch<const Case*, CASE_CHUNK + 1> infectious;
    for (const Case* c = w.infections.cases + begin; c < w.infections.cases + end; c++)
      infectious.push_if(is_infectious_on(*c, w.day), c);
    for (u32 kind = 0; kind < w.places.kinds; kind++) {
      Walks walks;
      PlaceHits hits;
      u16 levels[CASE_CHUNK];
      for (u32 at = 0; at < infectious.count; at++) {
        const Case c = visiting(*infectious.items[at], kind);
        const PlacePlan& plan = plan_of(w.places, slot_of(w, w.day, c.region), kind);
        if (!plan.rounds) continue;
        Walk walk = start_visit(w, c, plan);
        levels[at] = walk.level;
        walks.add(at, c, walk);
      }
      while (walks.count) {
        Step steps[CASE_CHUNK + LANES];
        for (u64 at = 0, count = walks.advance(w, steps); at < count; at++) {
          u32 index = case_of(steps[at]);
          const Case c = visiting(*infectious.items[index], kind);
          PlaceHit& hit = *hits.end();
          prefetch(w.places.seat_of + (u64)kind * w.places.size + c.agent);
          hits.count +=
              aim_in_place(w, c, kind, hit.round = slot_of(steps[at]), levels[index], hit.attempt);
        }
        if (hits.count > CASE_CHUNK || !walks.count) resolve_in_place(w, kind, hits);
      }
    }
  });
}

// Vectors first rule out those who have no reason to be away, one reason at a time.
FN u64 may_be_absent(const World& w, const PlacePlan& plan, i64 first) {
  u8 away[64] = {};
  auto add = [&](auto reason) {
    SIMD for (i64 at = 0; at < 64; at++) away[at] |= reason(first + at) ? 255 : 0;
  };
  u16 day = w.day;
  for (const u16* ends : {w.tracing.release_day, w.detection.isolation_end})
    if (ends) add([&](i64 agent) { return ends[agent] > day; });
  if (w.hospital.stays) add([&](i64 agent) { return w.hospital.stays[agent].end_day > day; });
  if (plan.attendance < CERTAIN)
    add([&](i64 agent) { return !attends(w.places, w.places.kind, plan, agent); });
  return pack_bits(away);
}

inline void count_absent(Pool& pool, const World& w, u64 items) {
  in_chunks(pool, items, 32768, [=](u64 begin, u64 end) {
    const PlacePlan plan = plan_of_launch(w);
    u32 absent = 0;
    i64 agent = first_of_region(w) + begin, stop = first_of_region(w) + end;
    for (; !w.places.latest_closure && agent + 64 <= stop; agent += 64)
      for (u64 bits = may_be_absent(w, plan, agent); bits; bits &= bits - 1)
        absent += is_absent(w, plan, agent + lowest_bit(bits));
    for (; agent < stop; agent++) absent += is_absent(w, plan, agent);
    atomic_add(absences_of(w), absent);
  });
}

inline void take_samples(Pool& pool, const World& w, u64 items) {
  constexpr u32 CHUNK = 4096;
  in_chunks(pool, items, CHUNK, [=](u64 begin, u64 end) {
    Batch<u64, CHUNK> samples;
    auto take = [&](u32 item) {
      if (u64 sample = take_sample(w, item); sample != NO_SAMPLE) samples.push(sample);
    };
    for (; w.testing.whom == TEST_CONTACTS && begin + 64 <= end; begin += 64) {
      u8 due[64];
      SIMD for (i64 at = 0; at < 64; at++) due[at] =
          w.tracing.release_day[begin + at] == w.testing.release_day ? 255 : 0;
      for (u64 bits = pack_bits(due); bits; bits &= bits - 1) take(begin + lowest_bit(bits));
    }
    for (; begin < end; begin++) take(begin);
    samples.append_to(w.infections.exposures, w.counters + EXPOSED);
  });
}
