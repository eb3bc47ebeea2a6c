// One byte an agent rules out more than nine pairs in ten of the app's count. This lists the rest.
#pragma once
#include "../agents/counting.h"
#include "lanes.h"

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "top bytes are read straight from words");

constexpr u32 SCREENED = 4 * LANES;  // pairs at a time

// The pairs (low + k, high - k) of a round within a region.
struct Tile {
  u32 low, high, pairs;
};

// Pairs within reach, and what decides them. The gaps keep the lists in different cache sets.
struct Candidates {
  u32 count;
  u32 place[PAIR_TILE + 80], top_byte[PAIR_TILE + 80];
  u32 mixing[PAIR_TILE + 80];  // the index of their P_soc, until it is looked up
  u32 kept[PAIR_TILE + 80];    // the share that warnings leave, out of 2^16
};

// top_bytes for each run of four in the tile, and for a few more.
FN void hash_tile(const Round& round, Tile tile, u32* words) {
  Lanes quads = tile.low / 4 + lane_numbers();
  _Pragma("GCC unroll 2") for (u32 at = 0; at < tile.pairs / 4; at += LANES, quads += LANES)
      store_lanes(words + at, keyed_hashes(quads, round.key, round.other_key));
}

#ifdef __AVX2__

// Runs of four pairs of which some are within reach, with a byte for each pair. Those that are not,
// or are done with, have the DEAD_BIT in `age`. The others' bytes are in falling order.
struct Quads {
  u32 place[PAIR_TILE / 4 + 16], top_bytes[PAIR_TILE / 4 + 16];
  u32 age[PAIR_TILE / 4 + 16], other_age[PAIR_TILE / 4 + 16];
  u32 cut[PAIR_TILE / 4 + 16], other_cut[PAIR_TILE / 4 + 16];
};
constexpr u32 ALL_CLOSED = DEAD_BIT * 0x01010101;

// Every array is read in order, which costs less than fetching the candidates one by one.
FN u64 list_quads(const World& w, const Round& round, Tile tile, Quads& quads) {
  const u8 *reach = w.prevention.reach, *age = w.population.age, *cut = w.prevention.cut;
  alignas(64) u32 words[PAIR_TILE / 4];
  hash_tile(round, tile, words);
  const Lanes numbers = lane_numbers(), zeros = {},
              byte_swap = 0x00010203 + numbers % 4 * 0x04040404;
  u64 count = 0;
  // `done` has ALL_CLOSED for the runs that are to be left out.
  auto screen = [&](i64 first, Lanes place, Lanes done) {
    i64 low = tile.low + first, high = tile.high - first - (SCREENED - 1);
    Lanes top = load_lanes((const u8*)words + first);
    Lanes others = permuted(load_lanes(reach + high), LANES - 1 - numbers);
    // within_reach, for each byte.
    Lanes shorter =
        BYTEWISE(min_epu8, load_lanes(reach + low), BYTEWISE(shuffle_epi8, others, byte_swap));
    Lanes short_by = BYTEWISE(subs_epu8, BYTEWISE(max_epu8, top, zeros + 0x01010101), shorter);
    Lanes closed = (BYTEWISE(adds_epu8, short_by, zeros + 0x7F7F7F7F) & ALL_CLOSED) | done;
    Selection open((SignedLanes)(closed ^ 0x80000000),
                   (SignedLanes)(zeros + (ALL_CLOSED ^ 0x80000000))),
        mirror = open;
    mirror.order ^= LANES - 1;
    store_lanes(quads.place + count, place + open.order);
    open.copy(quads.top_bytes + count, top);
    open.copy(quads.age + count, load_lanes(age + low) | closed);
    open.copy(quads.cut + count, load_lanes(cut + low));
    mirror.copy(quads.other_age + count, load_lanes(age + high));
    mirror.copy(quads.other_cut + count, load_lanes(cut + high));
    count += open.count;
  };
  const u8* counts = DirectCount::totals(w);
  i64 first = 0, last = tile.pairs - SCREENED;
  for (Lanes place = {}; first + 64 <= tile.pairs;) {
    for (const u8* bytes : {reach, age, cut, counts})  // for this round of the next block
      __builtin_prefetch(bytes + tile.high - first - PAIR_TILE, 0, 2);
    prefetch(counts + tile.high - first);
    UNROLLED for (u32 part = 0; part < 64 / SCREENED; part++, first += SCREENED, place += LANES)
        screen(first, place, zeros);
  }
  for (; first < tile.pairs; first += SCREENED) {
    u32 from = lesser(first, last);  // the last overlaps those before
    screen(from, zeros + from / 4, (Lanes)(from + 4 * numbers < (u32)first) & ALL_CLOSED);
  }
  return count;
}

// Takes one pair from each run, again and again. The tile is of whole runs, and SCREENED at least.
FN void find_candidates(const World& w, const Round& round, Tile tile, Candidates& found) {
  Quads q;
  found.count = 0;
  for (u64 count = list_quads(w, round, tile, q), left; count; count = left) {
    store_lanes(q.age + count, Lanes{} + ALL_CLOSED);
    left = 0;
    for (u64 at = 0, out = found.count; at < count; at += LANES, out += LANES) {
      Lanes place = load_lanes(q.place + at), top = load_lanes(q.top_bytes + at);
      Lanes age = load_lanes(q.age + at), other_age = load_lanes(q.other_age + at);
      Lanes cut = load_lanes(q.cut + at), other_cut = load_lanes(q.other_cut + at);
      Lanes open = ~age & ALL_CLOSED, first = open & -open;
      Lanes shift = (((Lanes)as_floats(first >> 7) >> 23) + 1) & 31;  // its exponent
      Lanes other_shift = shift ^ 24;
      store_lanes(found.place + out, 4 * place + shift / 8);
      store_lanes(found.top_byte + out, top >> shift & 255);
      store_lanes(found.mixing + out,
                  (age >> shift & 127) * AGE_STRIDE + (other_age >> other_shift & 127));
      store_lanes(found.kept + out,
                  (256 - (cut >> shift & 255)) * (256 - (other_cut >> other_shift & 255)));
      Selection more(SignedLanes{}, (SignedLanes)((open ^ first) >> 7));
      more.copy(q.place + left, place);
      more.copy(q.top_bytes + left, top);
      more.copy(q.age + left, age | first);
      more.copy(q.other_age + left, other_age);
      more.copy(q.cut + left, cut);
      more.copy(q.other_cut + left, other_cut);
      left += more.count;
    }
    found.count += count;
  }
}

#else

FN void find_candidates(const World& w, const Round& round, Tile tile, Candidates& found) {
  alignas(64) u32 words[PAIR_TILE / 4];
  hash_tile(round, tile, words);
  const u8* top_byte = (const u8*)words;
  const u8 *rising = w.prevention.reach + tile.low, *falling = w.prevention.reach + tile.high;
  u64 masks[PAIR_TILE / 64];
  auto screen = [&](i64 first, i64 length) {
    u8 possible[64] = {};
    SIMD for (i64 k = 0; k < length; k++) possible[k] =
        within_reach(top_byte[first + k], rising[first + k], falling[-first - k]) ? 255 : 0;
    masks[first / 64] = pack_bits(possible);
  };
  i64 first = 0;
  for (; first + 64 <= tile.pairs; first += 64) screen(first, 64);
  if (first < tile.pairs) screen(first, tile.pairs - first);
  found.count = list_bits<7>(masks, tile.pairs, found.place);

  const u8 *age = w.population.age + tile.low, *other_age = w.population.age + tile.high;
  const u8 *cut = w.prevention.cut + tile.low, *other_cut = w.prevention.cut + tile.high;
  for (i64 at = 0, count = found.count; at < count; at++) {
    i64 k = found.place[at];
    found.top_byte[at] = top_byte[k];
    found.mixing[at] = age[k] * AGE_STRIDE + other_age[-k];  // users are alive
    found.kept[at] = (256 - cut[k]) * (256 - other_cut[-k]);
  }
}

#endif
