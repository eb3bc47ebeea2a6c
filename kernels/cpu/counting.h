// The CPU's driver for the app's count, the only work that visits every pair of every round.
#pragma once
#include "screening.h"

constexpr u32 TILE_WORDS = PAIR_TILE / 64;
constexpr u32 BLOCKS_IN_A_ROW = 8;  // for one thread, since each prefetches for the next

// For a round of a region. Each of its two runs may begin and end within a block.
FN u32 remembered_tiles(u32 size) { return size / 2 / PAIR_TILE + SPARE_TILES; }

// The places in a tile of the pairs that were logged.
struct Logged {
  u32 count, place[PAIR_TILE + 64];
};

// Floats settle, in vectors, all but the pairs whose top byte is about that of their chance.
FN void decide(const World& w, u32 region, const Round& round, Tile tile, Candidates& found,
               Logged& logged) {
  const ContactPlan& plan = plan_of(w.contacts, w.day, region);
  const u16* mixing = mixing_table(w.contacts, plan.mixing);
  u64 count = found.count, sure = 0, unsure = 0;
  store_lanes(found.mixing + count, Lanes{});
  store_lanes(found.kept + count, Lanes{});
  store_lanes(found.top_byte + count, Lanes{} + 255);
  for (u64 at = 0; at < count; at += LANES)
    WHOLLY_UNROLLED for (u32 lane = 0; lane < LANES; lane++)
        shared_store(found.mixing + at + lane, (u32)mixing[found.mixing[at + lane]]);
  float scale = 0x1p-85f * (float)plan.acceptance * (float)app_plan_of(w, w.day, region).logging;
  constexpr float MARGIN = 0.01f;  // in top bytes; the floats and the integers differ by 0.0001
  for (u64 at = 0; at < count; at += LANES) {
    Lanes place = load_lanes(found.place + at);
    FloatLanes lead =
        as_floats(load_lanes(found.mixing + at)) * as_floats(load_lanes(found.kept + at)) * scale -
        as_floats(load_lanes(found.top_byte + at)) - 0.5f;
    // Floats that are not negative compare as their bits do.
    FloatLanes doubt = (FloatLanes)((Lanes)lead & 0x7FFFFFFF);
    SignedLanes limit = (SignedLanes)(FloatLanes{} + (0.5f + MARGIN));
    Selection met(limit - 1, (SignedLanes)lead), close((SignedLanes)doubt, limit);
    met.copy(logged.place + sure, place);
    close.copy(found.place + unsure, place);
    sure += met.count;
    unsure += close.count;
  }
  for (u64 at = 0; at < unsure; at++) {
    u32 k = logged.place[sure] = found.place[at];
    sure += is_logged(w, region, round,
                      {tile.low + k, tile.high - k, top_byte_of(round, tile.low + k)});
  }
  logged.count = sure;
}

FN void find_logged(const World& w, u32 region, Round round, Tile tile, Logged& logged) {
  round.across = false;  // known when compiling, which drops the other branch
  // The vectors take whole runs of four, which share a hash. A few pairs are left at either end.
  u32 head = -tile.low % 4, whole = tile.pairs < head + SCREENED ? 0 : (tile.pairs - head) / 4 * 4;
  logged.count = 0;
  if (whole) {
    Candidates found;
    Tile middle = {tile.low + head, tile.high - head, whole};
    find_candidates(w, round, middle, found);
    decide(w, region, round, middle, found, logged);
    if (whole == tile.pairs) return;
    for (u32 at = 0; at < logged.count; at++) logged.place[at] += head;
  }
  const u8* reach = w.prevention.reach;
  for (u32 at = 0; at < tile.pairs - whole; at++) {
    u32 k = at < head ? at : at + whole;
    Pair pair = {tile.low + k, tile.high - k, top_byte_of(round, tile.low + k)};
    if (within_reach(pair.top_byte, reach[pair.agent], reach[pair.other]) &&
        is_logged(w, region, round, pair))
      logged.place[logged.count++] = k;
  }
}

template <class Count>
FN void add_contact(const World& w, typename Count::Total& total, u32 contact) {
  total =
      saturated<typename Count::Total>(total + Count::worth(w, DirectCount::totals(w), contact));
}

// Adds to the counts of agents, a block of PAIR_TILE at a time.
template <class Count> class Tally {
 public:
  typedef typename Count::Total Total;

  // `rounds` is the most that anybody has.
  Tally(const World& world, u32 rounds)
      : w(world), may_saturate(!std::is_same_v<Count, DirectCount> || rounds > 255) {}

  // `own` takes the counts of the lower agents, which are of one block.
  FN void add(Tile tile, const Logged& logged, Total* own) {
    Total* falling = Count::totals(w) + tile.high;
    u32 block = tile.high / PAIR_TILE;
    std::lock_guard<std::mutex> first(locks[block % LOCKS ? block % LOCKS - 1 : 0]);
    std::lock_guard<std::mutex> second(locks[block % LOCKS ? block % LOCKS : LOCKS - 1]);
    if (may_saturate) {
      for (u32 at = 0; at < logged.count; at++) {
        i64 k = logged.place[at];
        add_contact<Count>(w, own[k], tile.high - k);
        add_contact<Count>(w, falling[-k], tile.low + k);
      }
      return;
    }
    _Pragma("GCC unroll 4") for (i64 at = 0, count = logged.count; at < count; at++) {
      i64 k = logged.place[at];
      own[k]++;
      falling[-k]++;
    }
  }

  FN void merge(u32 first, u32 length, const Total* own) {
    std::lock_guard<std::mutex> lock(locks[first / PAIR_TILE % LOCKS]);
    Total* totals = Count::totals(w) + first;
    SIMD for (i64 at = 0; at < length; at++) totals[at] = saturated<Total>(totals[at] + own[at]);
  }

 private:
  static constexpr u32 LOCKS = 256;
  const World& w;
  bool may_saturate;
  std::mutex locks[LOCKS];
};

// A bit for each logged pair saves the indirect count from deciding them again.
template <class Count>
FN void find_or_recall(const World& w, u32 region, const Round& round, Tile tile, u64* bits,
                       Logged& logged) {
  if (bits && std::is_same_v<Count, IndirectCount>) {
    logged.count = list_bits<4>(bits, PAIR_TILE, logged.place);
    return;
  }
  find_logged(w, region, round, tile, logged);
  if (!bits) return;
  memset(bits, 0, PAIR_TILE / 8);
  for (u32 at = 0; at < logged.count; at++)
    bits[logged.place[at] / 64] |= 1ull << logged.place[at] % 64;
}

// A block of agents stays in the cache through all the rounds, in each of which it takes the pairs
// of which it has the lower agent. Those form two runs: below the pivot, and above it.
template <class Count>
void count_region(Pool& pool, const World& w, u32 region, u32 rounds, u64* bits) {
  u32 first = w.population.region_first[region], end = w.population.region_first[region + 1];
  u32 first_block = first / PAIR_TILE, tiles = remembered_tiles(end - first);
  Tally<Count> shared(w, rounds), *tally = &shared;
  each_item(pool, (end - 1) / PAIR_TILE - first_block + 1, BLOCKS_IN_A_ROW, [=](u64 item) {
    u32 block = first_block + item, from = greater(first, block * PAIR_TILE);
    u32 to = lesser(end, (block + 1) * PAIR_TILE);
    typename Count::Total own[PAIR_TILE] = {};
    for (u32 index = 0; index < rounds; index++) {
      const Round& round = rounds_of(w.contacts, w.day, region)[index];
      u32 below_end = first + (round.pivot + 1) / 2, above = first + round.pivot + 1;
      auto count_run = [&](u32 run_first, u32 run_end, u32 tile_number) {
        u32 low = greater(from, run_first), stop = lesser(to, run_end);
        if (low >= stop) return;
        Tile tile = {low, partner_of(round, low), stop - low};
        Logged logged;
        u64* remembered = bits ? bits + ((u64)index * tiles + tile_number) * TILE_WORDS : nullptr;
        find_or_recall<Count>(w, region, round, tile, remembered, logged);
        tally->add(tile, logged, own + (low - from));
      };
      count_run(first, below_end, item);
      count_run(above, above + (end - above) / 2, tiles - 1 - (block - above / PAIR_TILE));
    }
    tally->merge(from, to - from, own);
  });
}

// Partners across regions are not contiguous, so each pair is taken up by its lower agent. An agent
// is in one pair a round, so threads need no locks.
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
          if (!is_logged(w, region_of(w.population, pair.agent), round, pair)) return;
          add_contact<Count>(w, Count::totals(w)[pair.agent], pair.other);
          add_contact<Count>(w, Count::totals(w)[pair.other], pair.agent);
        });
  });
}

template <class Count> void count_contacts(Pool& pool, const World& w, u64) {
  u64* bits = w.prevention.logged_pairs;
  for (u32 region = 0; region < w.population.regions; region++) {
    u32 rounds = plan_of(w.contacts, w.day, region).rounds;
    count_region<Count>(pool, w, region, rounds, bits);
    if (bits)
      bits += (u64)rounds * remembered_tiles(region_size(w.population, region)) * TILE_WORDS;
  }
  for (u32 index = 0; index < plan_of(w.contacts, w.day, w.population.regions).rounds; index++)
    count_round_across<Count>(pool, w, rounds_of(w.contacts, w.day, w.population.regions)[index]);
}
