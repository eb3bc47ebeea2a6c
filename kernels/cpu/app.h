// CPU drivers for the app's warnings. counting.h counts the contacts.
#pragma once
#include "../agents/counting.h"
#include "../agents/survey.h"
#include "loops.h"

inline void refresh_reaches(Pool& pool, const World& w, u64 items) {
  in_chunks(pool, items, 16384, [=](u64 begin, u64 end) {
    Agenda agenda(w, w.day, w.region);
    u32 first = first_of_region(w);
    for (u64 index = begin; index < end; index++) refresh_reach(agenda, first + index);
  });
}

constexpr i64 WARNING_CHUNK = 4096;

template <class Sum, class Total>
FN void sum_over_days(const Prevention& p, const Total* counts, i64 length, Sum* sums) {
  SIMD for (i64 at = 0; at < length; at++) sums[at] = counts[at];
  for (u32 day = 1; day < p.average_days; day++) {
    counts += p.size;
    SIMD for (i64 at = 0; at < length; at++) sums[at] += counts[at];
  }
}

template <bool RECURSIVE> void warn_with(Pool& pool, const World& w, u64 items) {
  in_chunks(pool, items, WARNING_CHUNK, [=](u64 begin, u64 end) {
    const Warner<RECURSIVE> warner = warner_of<RECURSIVE>(w);
    i64 first = first_of_region(w) + begin, length = end - begin;
    u16 contacts[WARNING_CHUNK];
    u32 indirect[WARNING_CHUNK], warned = 0;
    sum_over_days(w.prevention, w.prevention.logged + first, length, contacts);
    if (RECURSIVE) sum_over_days(w.prevention, w.prevention.indirect + first, length, indirect);
    auto warn = [&](i64 at, Limits limits) {
      return warner(first + at, contacts[at], RECURSIVE ? indirect[at] : 0, limits);
    };
    if (w.prevention.uneven_days) {
      for (i64 at = 0; at < length; at++) warned += warn(at, limits_of(w, first + at, {}));
    } else {
      SIMD for (i64 at = 0; at < length; at++) warned += warn(at, warner.planned);
    }
    atomic_add(tally_of(w.prevention, slot_of(w, w.day, w.region), WARNED), warned);
  });
}

inline void warn_users(Pool& pool, const World& w, u64 items) {
  w.prevention.indirect ? warn_with<true>(pool, w, items) : warn_with<false>(pool, w, items);
}

inline void count_avoided(Pool& pool, const World& w, u64 items) {
  in_chunks(pool, items, 1024, [=](u64 begin, u64 end) {
    u32 run_start = avoidance_run_start(w), avoided = 0;
    for (u64 index = begin; index < end; index++) avoided += contacts_avoided(w, run_start, index);
    atomic_add(tally_of(w.prevention, slot_of(w, w.day, w.region), AVOIDED), avoided);
  });
}
