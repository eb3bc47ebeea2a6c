// Counter-based random numbers: every draw is a pure function of what it is for.
#pragma once
#include "portable.h"

// Probabilities are integers out of 2^31, so that both 0 and 1 are exact.
constexpr u32 CERTAIN = 0x80000000u;
FN bool happens(u32 draw, u32 chance) { return (draw >> 1) < chance; }
FN u32 both(u32 chance, u32 other) { return (u32)((u64)chance * other >> 31); }
FN u32 scaled(u32 draw, u32 range) { return (u32)((u64)draw * range >> 32); }

struct Words {
  u32 a, b, c, d;
};

// Philox4x32-10 (Salmon et al. 2011).
FN Words philox(u64 seed, u32 a, u32 b, u32 c, u32 d) {
  u32 low_key = (u32)seed, high_key = (u32)(seed >> 32);
  WHOLLY_UNROLLED for (int round = 0; round < 10; round++) {
    u64 first = (u64)0xD2511F53u * a, second = (u64)0xCD9E8D57u * c;
    a = (u32)(second >> 32) ^ b ^ low_key;
    b = (u32)second;
    c = (u32)(first >> 32) ^ d ^ high_key;
    d = (u32)first;
    low_key += 0x9E3779B9u;
    high_key += 0xBB67AE85u;
  }
  return {a, b, c, d};
}

// A hash keyed with two Philox words, for loops where a Philox call per draw is too slow.
// A word may be a vector.
template <class Word> FN Word keyed_hashes(Word counter, u32 key, u32 other_key) {
  Word x = counter * 0x9E3779B1u + key;
  x = (x ^ x >> 16) * 0x7FEB352Du;
  x ^= other_key;
  x = (x ^ x >> 15) * 0x846CA68Bu;
  return x ^ x >> 16;
}

FN u32 keyed_hash(u32 counter, u32 key, u32 other_key) {
  return keyed_hashes(counter, key, other_key);
}

// The first index whose cumulative chance exceeds the draw. The last entry must be CERTAIN.
FN u32 draw_index(const u32* cumulative, u32 length, u32 draw) {
  u32 first = 0;
  while (length > 1) {
    u32 half = length / 2;
    first += only_if(!happens(draw, cumulative[first + half - 1]), half);
    length -= half;
  }
  return first;
}

constexpr u32 GUIDE_BITS = 11;

// The same, from the index that the draw's top bits alone would give. It is nearly always that one.
FN u32 guided_index(const u32* cumulative, const u16* guide, u32 draw) {
  u32 index = guide[draw >> (32 - GUIDE_BITS)];
  while (!happens(draw, cumulative[index])) index++;
  return index;
}

constexpr u32 SKIP_SPAN = 32;

// How many of SKIP_SPAN chances, which never rise, come true with this one draw.
FN u32 count_happening(const u32* chances, u32 draw) {
#ifdef __AVX512BW__
  __m512i own = _mm512_set1_epi32(draw >> 1);
  return __builtin_popcount(
      _mm512_kunpackw(_mm512_cmplt_epu32_mask(own, _mm512_loadu_si512(chances)),
                      _mm512_cmplt_epu32_mask(own, _mm512_loadu_si512(chances + 16))));
#elif defined(__AVX2__)
  __m256i below[4], own = _mm256_set1_epi32(draw >> 1);  // negative if it happens
  for (int at = 0; at < 4; at++)
    below[at] = _mm256_sub_epi32(own, _mm256_loadu_si256((const __m256i*)chances + at));
  return __builtin_popcount(_mm256_movemask_epi8(_mm256_packs_epi16(
      _mm256_packs_epi32(below[0], below[1]), _mm256_packs_epi32(below[2], below[3]))));
#else
  u32 count = 0;
  for (u32 step = SKIP_SPAN / 2; step; step /= 2)
    count += only_if(happens(draw, chances[count + step - 1]), step);
  return count + happens(draw, chances[count]);
#endif
}

// A keyed permutation of [0, size): a shuffle that needs no memory and no order.
struct Shuffle {
  Words key;
  u32 size, mask, shift;

  FN Shuffle(Words words, u32 count) : key(words), size(count) {
    u32 bits = 8;
    while (bits < 32 && (size - 1) >> bits) bits++;
    mask = 0xFFFFFFFFu >> (32 - bits);
    shift = bits / 2;
  }

  FN u32 operator()(u32 x) const {
    // Each line permutes [0, mask]; walking the cycle brings the value back into range.
    do {
      x = (x + key.a) * 0x9E3779B1u & mask;
      x = ((x ^ x >> shift) + key.b) * 0x7FEB352Du & mask;
      x = ((x ^ x >> shift) + key.c) * 0x846CA68Bu & mask;
      x = ((x ^ x >> shift) + key.d) & mask;
    } while (x >= size);
    return x;
  }
};
