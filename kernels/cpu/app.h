// CPU drivers for the app, the only work that visits every agent every day.
#pragma once
#include "../prevention.h"
#include "../survey.h"
#include "loops.h"

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "top bytes are read straight from words");

inline void refresh_reaches(Machine& machine, const World& w, u64 items) {
  in_chunks(machine, items, 16384, [=](u64 begin, u64 end) {
    Agenda agenda(w, w.day, w.region);
    u32 first = w.region_first[w.region];
    for (u64 index = begin; index < end; index++) refresh_reach(agenda, first + index);
  });
}

template <bool RECURSIVE> void warn_with(Machine& machine, const World& w, u64 items) {
  in_chunks(machine, items, 16384, [=](u64 begin, u64 end) {
    const Warner<RECURSIVE> warner(w);
    i64 first = w.region_first[w.region] + begin, last = w.region_first[w.region] + end;
    u32 warned = 0;
    _Pragma("omp simd reduction(+ : warned)")
    for (i64 agent = first; agent < last; agent++) warned += warner(agent);
    atomic_add(tally_of(w, WARNED), warned);
  });
}

inline void warn(Machine& machine, const World& w, u64 items) {
  w.indirect ? warn_with<true>(machine, w, items) : warn_with<false>(machine, w, items);
}

inline void count_avoided(Machine& machine, const World& w, u64 items) {
  in_chunks(machine, items, 1024, [=](u64 begin, u64 end) {
    u32 run_start = avoidance_run_start(w), avoided = 0;
    for (u64 index = begin; index < end; index++) avoided += contacts_avoided(w, run_start, index);
    atomic_add(tally_of(w, AVOIDED), avoided);
  });
}

constexpr u32 PAIR_TILE = 2048;

// Counts the pairs (low + k, high - k). A vector pass over one byte per agent rules out about
// nine pairs in ten; the rest are decided one by one.
template <class Count, bool ACROSS>
FN void count_tile(const World& w, const Plan& plan, Round round, u32 low, u32 high, i64 pairs) {
  round.across = ACROSS;  // known when compiling, which drops the other branch from the loop
  u32 words[PAIR_TILE / 4 + 2];
  i32 quads = pairs / 4 + 1 + (pairs % 4 != 0);
  SIMD for (i32 quad = 0; quad < quads; quad++) words[quad] = top_bytes(round, low / 4 + quad);
  const u8* top_byte = (const u8*)words + low % 4;

  u8 possible[PAIR_TILE + 64];
  const u8 *rising = w.reach + low, *falling = w.reach + high;
  SIMD for (i64 k = 0; k < pairs; k++)
    possible[k] = within_reach(top_byte[k], rising[k], falling[-k]) ? 255 : 0;
  memset(possible + pairs, 0, 64);

  u64 masks[PAIR_TILE / 64];
  u32 groups = (pairs + 63) / 64;
  for (u32 group = 0; group < groups; group++) masks[group] = pack_bits(possible + 64 * group);

  u16 candidates[PAIR_TILE + 64];
  u32 count = 0;
  for (u32 group = 0; group < groups; group++) {
    u64 bits = masks[group];
    u16* out = candidates + count;
    count += __builtin_popcountll(bits);
    // Eight at a time, needed or not: a loop that ends on the last bit is mispredicted.
    do {
      for (int each = 0; each < 8; each++, bits &= bits - 1)
        *out++ = 64 * group + lowest_bit(bits | 1ull << 63);
    } while (bits);
  }

  typedef typename Count::Total Total;
  Total* totals = Count::totals(w);
  const u8* logged_today = DirectCount::totals(w);
  for_each_where(
      count,
      [&](u32 index) {
        u32 k = candidates[index];
        const Plan& own = ACROSS ? plan_of(w, w.day, region_of(w, low + k)) : plan;
        return is_logged(w, own, round, {low + k, high - k, top_byte[k]});
      },
      [&](u32 index) {
        u32 agent = low + candidates[index], other = high - candidates[index];
        totals[agent] = saturated<Total>(totals[agent] + Count::worth(w, logged_today, other));
        totals[other] = saturated<Total>(totals[other] + Count::worth(w, logged_today, agent));
      });
}

// An agent is in one pair per round, so threads that share out a round need no atomics.
template <class Count, bool ACROSS>
void count_round(Machine& machine, const World& w, const Plan& plan, const Round& round) {
  // The pairs form two mirrored runs: up to the pivot, and above it.
  u32 lower_pairs = (round.pivot + 1) / 2, upper_pairs = (round.size - 1 - round.pivot) / 2;
  in_chunks(machine, lower_pairs + upper_pairs, 16 * PAIR_TILE, [=](u64 begin, u64 end) {
    while (begin < end) {
      bool lower = begin < lower_pairs;
      u32 pairs = lesser<u64>(PAIR_TILE, (lower ? lesser<u64>(end, lower_pairs) : end) - begin);
      u32 low = round.first + (lower ? begin : round.pivot + 1 + begin - lower_pairs);
      count_tile<Count, ACROSS>(w, plan, round, low, partner_of(round, low), pairs);
      begin += pairs;
    }
  });
}

template <class Count> void count_contacts(Machine& machine, const World& w, u64) {
  for (u32 group = 0; group <= w.regions; group++) {
    const Plan& plan = plan_of(w, w.day, group);
    auto count = group == w.regions ? count_round<Count, true> : count_round<Count, false>;
    for (u32 index = 0; index < plan.rounds; index++)
      count(machine, w, plan, rounds_of(w, w.day, group)[index]);
  }
}
