// CPU drivers for tracing. Like those for cases, they work in stages and prefetch.
#pragma once
#include "../agents/replay.h"
#include "loops.h"

inline void trace(Pool& pool, const World& w, u64 items) {
  in_chunks(pool, items / (w.tracing.window + 1), 32, [=](u64 begin, u64 end) {
    Batch<PastOffer, 256> offers;
    auto follow_all = [&] {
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
    };
    begin += w.roster_offset;
    end += w.roster_offset;
    for (u64 position = begin; position < end; position++)
      prefetch(w.population.next + w.roster[position]);
    for (u64 position = begin; position < end; position++) {
      for (u32 days_ago = 0; days_ago < w.tracing.window; days_ago++)
        replay(w, position, days_ago, [&](const PastOffer& offer) {
          offers.push(offer);
          if (offers.full()) follow_all();
        });
      trace_household(w, position);
    }
    follow_all();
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
