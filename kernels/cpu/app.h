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

template <bool RECURSIVE> void warn_with(Pool& pool, const World& w, u64 items) {
  in_chunks(pool, items, 16384, [=](u64 begin, u64 end) {
    const Warner<RECURSIVE> warner = warner_of<RECURSIVE>(w);
    i64 first = first_of_region(w) + begin, last = first_of_region(w) + end;
    u32 warned = 0;
    if (w.prevention.uneven_days) {
      for (i64 agent = first; agent < last; agent++) warned += warn(w, warner, agent);
    } else {
      _Pragma("omp simd reduction(+ : warned)") for (i64 agent = first; agent < last; agent++)
          warned += warner(agent, warner.planned);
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

template <class Count> FN void add_contact(const World& w, u32 agent, u32 other) {
  typedef typename Count::Total Total;
  Total* totals = Count::totals(w);
  const u8* logged_today = DirectCount::totals(w);
  totals[agent] = saturated<Total>(totals[agent] + Count::worth(w, logged_today, other));
  totals[other] = saturated<Total>(totals[other] + Count::worth(w, logged_today, agent));
}

// The pairs (low + k, high - k) of a round within a region.
struct Tile {
  u32 low, high, pairs;
  u64* remembered;  // a bit for each logged pair, or null
};

// Lists the set bits, and returns their number. `places` needs room for 64 more.
template <int UNROLL> FN u32 list_bits(const u64* words, u32 length, u16* places) {
  u32 count = 0;
  for (u32 word = 0; word < length; word++) {
    u64 bits = words[word];
    u16* out = places + count;
    count += __builtin_popcountll(bits);
    // Several at a time, needed or not: a loop that ends on the last bit is mispredicted.
    do {
      for (int each = 0; each < UNROLL; each++, bits &= bits - 1)
        *out++ = 64 * word + lowest_bit(bits | 1ull << 63);
    } while (bits);
  }
  return count;
}

// A vector pass over one byte per agent rules out about nine pairs in ten; the rest are decided
// one by one.
template <class Count> FN void count_tile(const World& w, u32 region, Round round, Tile tile) {
  round.across = false;  // known when compiling, which drops the other branch from the loop
  u32 low = tile.low, high = tile.high, words[PAIR_TILE / 4 + 2];
  i32 quads = (low % 4 + tile.pairs + 3) / 4;
  SIMD for (i32 quad = 0; quad < quads; quad++) words[quad] = top_bytes(round, low / 4 + quad);
  const u8* top_byte = (const u8*)words + low % 4;

  u8 possible[PAIR_TILE + 64];
  const u8 *rising = w.prevention.reach + low, *falling = w.prevention.reach + high;
  SIMD for (i64 k = 0; k < (i64)tile.pairs; k++) possible[k] =
      within_reach(top_byte[k], rising[k], falling[-k]) ? 255 : 0;
  memset(possible + tile.pairs, 0, 64);

  u64 masks[TILE_WORDS];
  u32 length = (tile.pairs + 63) / 64;
  for (u32 word = 0; word < length; word++) masks[word] = pack_bits(possible + 64 * word);
  u16 candidates[PAIR_TILE + 64];
  if (tile.remembered) memset(tile.remembered, 0, sizeof masks);
  for_each_where(
      list_bits<8>(masks, length, candidates),
      [&](u32 index) {
        u32 k = candidates[index];
        return is_logged(w, region, round, {low + k, high - k, top_byte[k]});
      },
      [&](u32 index) {
        u32 k = candidates[index];
        add_contact<Count>(w, low + k, high - k);
        if (tile.remembered) tile.remembered[k / 64] |= 1ull << k % 64;
      });
}

template <class Count> FN void recount_tile(const World& w, Tile tile) {
  u16 logged[PAIR_TILE + 64];
  u32 count = list_bits<4>(tile.remembered, TILE_WORDS, logged);
  for (u32 index = 0; index < count; index++)
    add_contact<Count>(w, tile.low + logged[index], tile.high - logged[index]);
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
template <class Count>
void count_round_across(Pool& pool, const World& w, const Round& round) {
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
            add_contact<Count>(w, pair.agent, pair.other);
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
    count_round_across<Count>(pool, w,
                              rounds_of(w.contacts, w.day, w.population.regions)[index]);
}
