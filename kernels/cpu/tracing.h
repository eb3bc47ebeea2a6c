// CPU drivers for tracing. Like those for cases, they work in stages and prefetch.
#pragma once
#include "../agents/replay.h"
#include "lanes.h"

constexpr u32 TRACING_CHUNK = 128;
typedef Batch<PastOffer, 2 * TRACING_CHUNK> PastOffers;

FN void follow_all(const World& w, PastOffers& offers) {
  offers.keep_where([&](PastOffer& offer) { return offer.open = methods_open(w, offer); });
  for (const PastOffer& offer : offers) prefetch(w.population.age + offer.pair.other);
  offers.keep_where([&](const PastOffer& offer) { return may_have_met(w, offer); });
  for (const PastOffer& offer : offers) {
    prefetch(w.tracing.release_day + offer.pair.other);
    if (!are_warnings_on(w, offer.day)) continue;
    prefetch_pair(w.prevention.adherence, offer.pair.agent, offer.pair.other);
    prefetch_pair(w.prevention.warned_bits + warned_plane(w.prevention, offer.day),
                  offer.pair.agent, offer.pair.other);
  }
  for (const PastOffer& offer : offers) follow(w, offer);
  offers.count = 0;
}

// One day of some index cases of one region. They take each round together, in vectors.
FN void replay(const Agenda& agenda, const u32* positions, u64 cases, PastOffers& offers) {
  const World& w = agenda.w;
  u32 position[TRACING_CHUNK], agent[TRACING_CHUNK + LANES], ceiling[TRACING_CHUNK + LANES];
  i64 count = 0;
  for (u64 at = 0; at < cases; at++) {
    agent[count] = w.roster[position[count] = positions[at]];
    ceiling[count] = agenda.ceiling(age_of(w.population, agent[count]));
    count += is_replayed(w, agent[count], agenda.region, agenda.day);
  }
  if (!count) return;
  i64 padded = (count + LANES - 1) / LANES * LANES;
  store_lanes(agent + count, Lanes{} + agent[0]);
  store_lanes(ceiling + count, Lanes{});
  for (u32 index = 0; index < agenda.length(); index++) {
    u32 other[TRACING_CHUNK], top_byte[TRACING_CHUNK], possible[TRACING_CHUNK + LANES];
    auto offer = [&](const Round& round, i64 at) {
      Pair pair = offered_pair(round, agent[at]);
      other[at] = pair.other;
      top_byte[at] = pair.top_byte;
      possible[at] = is_possible(pair, ceiling[at]);
    };
    if (Round round = agenda[index]; round.across) {
      for (i64 at = 0; at < count; at++) offer(round, at);
    } else {
      SIMD for (i64 at = 0; at < padded; at++) offer(round, at);
    }
    store_lanes(possible + count, Lanes{});
    u32 kept[TRACING_CHUNK + LANES], length = 0;
    for (u32 at = 0; at < padded; at += LANES) {
      Selection some(SignedLanes{}, (SignedLanes)load_lanes(possible + at));
      some.copy(kept + length, at + lane_numbers());
      length += some.count;
    }
    for (u32 each = 0; each < length; each++) {
      u32 at = kept[each];
      Pair pair = {agent[at], other[at], top_byte[at]};
      offers.push({pair, &agenda[index], agenda.day, agenda.region, position[at], 0});
    }
    if (offers.count > TRACING_CHUNK) follow_all(w, offers);
  }
}

inline void trace(Pool& pool, const World& w, u64 items) {
  in_chunks(pool, items / (w.tracing.window + 1), TRACING_CHUNK, [=](u64 begin, u64 end) {
    Batch<u32, TRACING_CHUNK> waiting;
    for (u64 position = w.roster_offset + begin; position < w.roster_offset + end; position++) {
      waiting.push(position);
      prefetch(w.population.next + w.roster[position]);
      prefetch(w.population.age + w.roster[position]);
    }
    for (u32 position : waiting) trace_household(w, position);
    PastOffers offers;
    while (waiting.count) {
      u32 region = region_of(w.population, w.roster[waiting.items[0]]);
      Batch<u32, TRACING_CHUNK + 1> here;
      waiting.keep_where([&](u32 position) {
        bool lives_here = region_of(w.population, w.roster[position]) == region;
        here.push_if(lives_here, position);
        return !lives_here;
      });
      for (u32 days_ago = 0; days_ago < lesser(w.tracing.window, w.day + 1); days_ago++)
        replay(Agenda(w, w.day - days_ago, region), here.items, here.count, offers);
    }
    follow_all(w, offers);
  });
}

inline void collect_found(Pool& pool, const World& w, u64 items) {
  in_chunks(pool, items, 32768, [=](u64 begin, u64 end) {
    Batch<u32, 1024> found;
    for (u64 first = begin; first < end; first += 64) {
      u8 marked[64] = {};
      const u16* release_day = w.tracing.release_day + first;
      i64 length = lesser<u64>(64, end - first);
      SIMD for (i64 at = 0; at < length; at++) marked[at] = release_day[at] & FOUND_BIT ? 255 : 0;
      for (u64 bits = pack_bits(marked); bits; bits &= bits - 1) {
        u32 agent = first + lowest_bit(bits);
        if (take_found_mark(w.tracing, agent)) found.push(agent);
        if (found.full()) found.append_to(w.roster, w.counters + FOUND);
      }
    }
    found.append_to(w.roster, w.counters + FOUND);
  });
}

inline void count_quarantined(Pool& pool, const World& w, u64 items) {
  in_chunks(pool, items, 32768, [=](u64 begin, u64 end) {
    const u16* release_day = w.tracing.release_day + first_of_region(w);
    const u8* age = w.population.age + first_of_region(w);
    u32 count = 0;
    u64 at = begin;
    for (u16 day = w.day; at + 64 <= end; at += 64) {
      u8 flags[64];
      SIMD for (i64 k = 0; k < 64; k++) flags[k] =
          is_quarantined(release_day[at + k], age[at + k], day) ? 255 : 0;
      count += __builtin_popcountll(pack_bits(flags));
    }
    for (; at < end; at++) count += is_quarantined(release_day[at], age[at], w.day);
    atomic_add(w.tracing.quarantined + slot_of(w, w.day, w.region), count);
  });
}
