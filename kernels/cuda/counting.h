// The app's count. Each agent counts for itself, so there are no global atomics. A thread screens
// the offers of four neighbours, who share a hash and a load; the block then decides the few that
// are left together.
#pragma once
#include "../agents/counting.h"
#include "kernel.h"

constexpr u32 ROUNDS_AT_ONCE = 8;  // a bit for each, in a byte for each of the four agents
constexpr u32 TOP_BITS = 0x80808080;

// Sets a byte's top bit if its top byte is at most its reach, but for their lowest bits. That lets
// through all that within_reach does.
FN u32 not_above(u32 top_bytes, u32 reaches) {
  return (reaches >> 1 | TOP_BITS) - (top_bytes >> 1 & ~TOP_BITS);
}

// The top bit of each agent's byte, if its offer may be within reach. The round is within the
// region of the four agents from `base`, where their partners are neighbours too, in falling order.
FN u32 screen_four(const World& w, const Round& round, u32 first, u32 size, u32 base, u32 reaches) {
  u32 place = mirrored(base - first, round.pivot, size), high = first + place;
  if ((place < 3) | (high - base < 7)) return TOP_BITS;  // the partners wrap, or are among the four
  u32 low = high - 3, falling = 0x0123 + 0x1111 * (low % 4);
  const u32* words = (const u32*)w.prevention.reach;
  u32 other_reaches = __byte_perm(words[low / 4], words[high / 4], falling);
  u32 top = top_bytes(round, lesser(base, low) / 4);
  if (high < base) top = __byte_perm(top, top_bytes(round, high / 4), falling);
  return not_above(top, reaches) & not_above(top, other_reaches) & TOP_BITS;
}

// The same for any round and any four agents.
FN u32 screen_singly(const World& w, u32 index, u32 base, u32 reaches) {
  u32 passed = 0;
  ROLLED for (u32 agent = base, bit = 128; reaches; agent++, bit <<= 8, reaches >>= 8) {
    if (!(u8)reaches) continue;
    Agenda agenda(w, w.day, region_of(w.population, agent));
    if (index >= agenda.length()) continue;
    Pair pair = offered_pair(agenda[index], agent);
    if (within_reach(pair.top_byte, reaches, w.prevention.reach[pair.other])) passed |= bit;
  }
  return passed;
}

template <class Count>
FN void count_offer(const World& w, u32 region, const Round& round, u32 agent, u32* total) {
  Pair pair = offered_pair(round, agent);
  if ((pair.other != agent) & (w.prevention.reach[pair.other] != 0) &
      is_logged(w, region, round, pair))
    atomicAdd(total, Count::worth(w, DirectCount::totals(w), pair.other));
}

// One item for four agents.
template <class Count> FN void count_contacts(const World& w, u32 quad, bool in_range) {
  __shared__ BlockList<u16, 4 * BLOCK * ROUNDS_AT_ONCE> offers;  // agent in the block, and round
  __shared__ u32 totals[4 * BLOCK];
  const Population& p = w.population;
  u32 base = 4 * quad, block_first = base - 4 * threadIdx.x;
  u32 reaches = in_range ? ((const u32*)w.prevention.reach)[quad] : 0, users = 0;
  UNROLLED for (u32 k = 0; k < 4; k++) {
    users |= only_if(reaches >> 8 * k & 255, 255u << 8 * k);
    totals[threadIdx.x + k * BLOCK] = 0;
  }
  Agenda agenda(w, w.day, region_of(p, block_first));
  u32 region_first = p.region_first[agenda.region], size = region_size(p, agenda.region);
  bool one_region = lesser(block_first + 4 * BLOCK, p.size) <= region_first + size;
  u32 by_fours = one_region ? agenda.plan.rounds : 0;
  u32 rounds = one_region ? agenda.length() : 2 * w.contacts.max_rounds;

  ROLLED for (u32 first = 0; first < rounds; first += ROUNDS_AT_ONCE) {
    offers.clear();
    __syncthreads();
    u32 passed = 0, index = first, end = users ? lesser(rounds, first + ROUNDS_AT_ONCE) : first;
    ROLLED for (const Round* round = agenda.local + first; index < lesser(end, by_fours); index++)
        passed = passed >> 1 | screen_four(w, *round++, region_first, size, base, reaches);
    ROLLED for (; index < end; index++) passed =
        passed >> 1 | screen_singly(w, index, base, reaches);
    passed = passed >> (first + ROUNDS_AT_ONCE - end) & users;
    u16* out = offers.items + atomicAdd(&offers.count, __popc(passed));
    ROLLED for (; passed; passed &= passed - 1)* out++ =
        32 * threadIdx.x + __popc(~passed & (passed - 1));
    __syncthreads();
    offers.share_out([&](u32 offer) {
      u32 own = offer / ROUNDS_AT_ONCE, agent = block_first + own;
      u32 index = first + offer % ROUNDS_AT_ONCE;
      if (index < by_fours) {
        Round round = agenda.local[index];
        round.across = false;  // known when compiling, which drops the other branch
        return count_offer<Count>(w, agenda.region, round, agent, totals + own);
      }
      u32 region = region_of(p, agent);
      count_offer<Count>(w, region, Agenda(w, w.day, region)[index], agent, totals + own);
    });
    __syncthreads();
  }
  UNROLLED for (u32 own = threadIdx.x, k = 0; k < 4; k++, own += BLOCK) {
    if (totals[own])
      Count::totals(w)[block_first + own] = saturated<typename Count::Total>(totals[own]);
  }
}
