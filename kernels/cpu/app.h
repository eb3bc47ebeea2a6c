// CPU drivers for the app, the only work that visits every agent every day.
#pragma once
#include "../agents/counting.h"
#include "../agents/survey.h"
#include "loops.h"

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "top bytes are read straight from words");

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

constexpr u32 TILE_WORDS = PAIR_TILE / 64;

template <class Count> struct Tally {
  typedef typename Count::Total Total;
  const World& w;
  Total* totals;
  const u8* logged_today;

  FN Tally(const World& world)
      : w(world), totals(Count::totals(w)), logged_today(DirectCount::totals(w)) {}

  FN void add(u32 agent, u32 other) const {
    totals[agent] = saturated<Total>(totals[agent] + Count::worth(w, logged_today, other));
    totals[other] = saturated<Total>(totals[other] + Count::worth(w, logged_today, agent));
  }
};

// The pairs (low + k, high - k) of a round within a region.
struct Tile {
  u32 low, high, pairs;
  u64* remembered;  // a bit for each logged pair, or null
};

// Lists the set bits, and returns their number. `places` needs room for 64 more.
template <int UNROLL> FN u32 list_bits(const u64* words, u32 bit_count, u16* places) {
  u16* end = places;
  for (u32 first = 0; first < bit_count; first += 64) {
    u64 bits = *words++;
    u16* out = end;
    end += __builtin_popcountll(bits);
    // Several at a time, needed or not: a loop that ends on the last bit is mispredicted.
    do {
      UNROLLED for (int each = 0; each < UNROLL; each++, bits &= bits - 1)
          shared_store(out++, (u16)(first + lowest_bit_if_any(bits)));  // not worth packing
    } while (bits);
  }
  return end - places;
}

// The pairs of a tile that its vector pass has not ruled out, and what decides them.
struct Candidates {
  u32 count;
  u16 place[PAIR_TILE + 64], p_soc[PAIR_TILE + 64];
  u8 top_byte[PAIR_TILE + 64], cut[PAIR_TILE + 64], other_cut[PAIR_TILE + 64];
};

// One byte per agent rules out more than nine pairs in ten. Meanwhile the rest of the tile arrives.
FN u32 list_within_reach(const World& w, Tile tile, const u8* top_byte, u16* places) {
  u64 masks[TILE_WORDS];
  const u8 *rising = w.prevention.reach + tile.low, *falling = w.prevention.reach + tile.high;
  const u8 *age = w.population.age, *cut = w.prevention.cut, *counts = DirectCount::totals(w);
  auto screen = [&](i64 first, i64 length) {
    u8 possible[64] = {};
    SIMD for (i64 k = 0; k < length; k++) possible[k] =
        within_reach(top_byte[first + k], rising[first + k], falling[-first - k]) ? 255 : 0;
    masks[first / 64] = pack_bits(possible);
  };
  i64 first = 0;
  for (; first + 64 <= tile.pairs; first += 64) {
    screen(first, 64);
    for (i64 agent : {tile.low + first, tile.high - first}) {
      prefetch(age + agent);
      prefetch(cut + agent);
      prefetch(counts + agent);
    }
    prefetch(rising + first + PAIR_TILE);
    prefetch(falling - first - PAIR_TILE);
  }
  if (first < tile.pairs) screen(first, tile.pairs - first);
  return list_bits<7>(masks, tile.pairs, places);
}

// Not inlined, so that its pointers stay in registers.
__attribute__((noinline)) inline void look_up(const World& w, u32 table, Tile tile,
                                              const u8* top_byte, Candidates& found) {
  const u8 *age = w.population.age + tile.low, *other_age = w.population.age + tile.high;
  const u8 *cut = w.prevention.cut + tile.low, *other_cut = w.prevention.cut + tile.high;
  const u16* mixing = mixing_table(w.contacts, table);
  for (i64 at = 0, count = found.count; at < count; at++) {
    i64 k = found.place[at];
    found.p_soc[at] = p_soc(mixing, age[k], other_age[-k]);  // users are alive
    found.top_byte[at] = top_byte[k];
    found.cut[at] = cut[k];
    found.other_cut[at] = other_cut[-k];
  }
  memset(found.p_soc + found.count, 0, 64);  // to the end of the last vector
  for (u8* bytes : {found.top_byte, found.cut, found.other_cut}) memset(bytes + found.count, 0, 32);
}

// Floats settle, in vectors, all but the pairs whose top byte is about that of their chance.
FN void decide(const World& w, u32 region, const Round& round, Tile tile, const Candidates& found,
               u8* logged) {
  u32 acceptance = plan_of(w.contacts, w.day, region).acceptance;
  float scale = 0x1p-85f * (float)acceptance * (float)app_plan_of(w, w.day, region).logging;
  constexpr float MARGIN = 0.01f;  // in top bytes; the floats and the integers differ by 0.0001
  u8 close[PAIR_TILE + 64];
  i64 count = found.count;
  SIMD for (i64 at = 0; at < (count + 31) / 32 * 32; at++) {
    float kept = (float)(256 - found.cut[at]) * (float)(256 - found.other_cut[at]);
    float lead = (float)found.p_soc[at] * kept * scale - (float)found.top_byte[at];
    logged[at] = lead > 1 + MARGIN;
    close[at] = ((lead > -MARGIN) & !(lead > 1 + MARGIN)) ? 255 : 0;
  }
  memset(close + count, 0, 64);
  for (i64 first = 0; first < count; first += 64)
    for (u64 bits = pack_bits(close + first); bits; bits &= bits - 1) {
      u32 at = first + lowest_bit(bits), k = found.place[at];
      logged[at] = is_logged(w, region, round, {tile.low + k, tile.high - k, found.top_byte[at]});
    }
}

template <class Count> FN void count_tile(const World& w, u32 region, Round round, Tile tile) {
  round.across = false;  // known when compiling, which drops the other branch
  const ContactPlan plan = plan_of(w.contacts, w.day, region);
  u32 words[PAIR_TILE / 4 + 16];
  for (u32 first = 0; 4 * first < tile.low % 4 + tile.pairs; first += 16)
    SIMD for (u32 quad = 0; quad < 16; quad++)(words + first)[quad] =
        top_bytes(round, tile.low / 4 + first + quad);
  const u8* top_byte = (const u8*)words + tile.low % 4;

  Candidates found;
  u8 logged[PAIR_TILE];
  found.count = list_within_reach(w, tile, top_byte, found.place);
  look_up(w, plan.mixing, tile, top_byte, found);
  decide(w, region, round, tile, found, logged);

  const Tally<Count> tally(w);
  if (std::is_same_v<Count, DirectCount> && plan.rounds <= 255) {  // so no count can saturate
    u8 *rising = DirectCount::totals(w) + tile.low, *falling = DirectCount::totals(w) + tile.high;
    _Pragma("GCC unroll 4") for (i64 at = 0, count = found.count; at < count; at++) {
      i64 k = found.place[at];
      u8 one = logged[at];
      rising[k] += one;
      falling[-k] += one;
    }
  } else {
    for_each_where(
        found.count, [&](u32 at) { return logged[at]; },
        [&](u32 at) { tally.add(tile.low + found.place[at], tile.high - found.place[at]); });
  }
  if (!tile.remembered) return;
  memset(tile.remembered, 0, PAIR_TILE / 8);
  for (u32 at = 0; at < found.count; at++)
    tile.remembered[found.place[at] / 64] |= (u64)logged[at] << found.place[at] % 64;
}

template <class Count> FN void recount_tile(const World& w, Tile tile) {
  u16 logged[PAIR_TILE + 64];
  u32 count = list_bits<4>(tile.remembered, PAIR_TILE, logged);
  const Tally<Count> tally(w);
  for (u32 at = 0; at < count; at++) tally.add(tile.low + logged[at], tile.high - logged[at]);
}

// An agent is in one pair per round, so threads that share out a round need no atomics.
template <class Count>
void count_round(Pool& pool, const World& w, u32 region, const Round& round, u64* bits) {
  // The pairs form two mirrored runs: up to the pivot, and above it.
  u32 lower_pairs = (round.pivot + 1) / 2, upper_pairs = (round.size - 1 - round.pivot) / 2;
  u32 lower_tiles = (lower_pairs + PAIR_TILE - 1) / PAIR_TILE;
  u32 tiles = lower_tiles + (upper_pairs + PAIR_TILE - 1) / PAIR_TILE;
  each_item(pool, tiles, 16, [=](u64 index) {
    bool lower = index < lower_tiles;
    u32 done = (lower ? index : index - lower_tiles) * PAIR_TILE;
    u32 low = round.first + done + (lower ? 0 : round.pivot + 1);
    u32 pairs = lesser(PAIR_TILE, (lower ? lower_pairs : upper_pairs) - done);
    Tile tile = {low, partner_of(round, low), pairs, bits ? bits + index * TILE_WORDS : nullptr};
    if (bits && std::is_same_v<Count, IndirectCount>) recount_tile<Count>(w, tile);
    else count_tile<Count>(w, region, round, tile);
  });
}

// Partners across regions are not contiguous, so each pair is taken up by its lower agent.
template <class Count> void count_round_across(Pool& pool, const World& w, const Round& round) {
  in_chunks(pool, w.population.size, 16384, [=](u64 begin, u64 end) {
    for_each_where(
        end - begin,
        [&](u32 at) {
          return within_reach(top_byte_of(round, begin + at), w.prevention.reach[begin + at], 255);
        },
        [&](u32 at) {
          Pair pair = offered_pair(round, begin + at);
          if (pair.other <= pair.agent || !w.prevention.reach[pair.other]) return;
          if (is_logged(w, region_of(w.population, pair.agent), round, pair))
            Tally<Count>(w).add(pair.agent, pair.other);
        });
  });
}

template <class Count> void count_contacts(Pool& pool, const World& w, u64) {
  u64* bits = w.prevention.logged_pairs;
  for (u32 region = 0; region < w.population.regions; region++) {
    const ContactPlan& plan = plan_of(w.contacts, w.day, region);
    for (u32 index = 0; index < plan.rounds; index++) {
      count_round<Count>(pool, w, region, rounds_of(w.contacts, w.day, region)[index], bits);
      if (bits) bits += (u64)(region_size(w.population, region) / 2 / PAIR_TILE + 2) * TILE_WORDS;
    }
  }
  for (u32 index = 0; index < plan_of(w.contacts, w.day, w.population.regions).rounds; index++)
    count_round_across<Count>(pool, w, rounds_of(w.contacts, w.day, w.population.regions)[index]);
}
