// Building blocks of the CPU drivers.
#pragma once
#include <string.h>

#include "pool.h"

// A chunk works on its own copy of what it captured, which no store can alias.
template <class Chunk> void in_chunks(Pool& pool, u64 items, u64 size, Chunk chunk) {
  pool.run(items, size, [&](u64 begin, u64 end) __attribute__((flatten)) {
    Chunk own = chunk;
    own(begin, end);
  });
}

template <class Item> void each_item(Pool& pool, u64 items, u64 size, Item item) {
  in_chunks(pool, items, size, [=](u64 begin, u64 end) {
    for (u64 index = begin; index < end; index++) item(index);
  });
}

FN void prefetch(const void* address) { __builtin_prefetch(address); }

// Items that wait for their prefetches, or for one atomic to reserve room for them all.
template <class Item, u32 CAPACITY> struct Batch {
  u64 count = 0;  // of a type that few items hold, so that storing one does not reload it
  Item items[CAPACITY];

  FN void push(const Item& item) { items[count++] = item; }
  // No branch to mispredict. It needs room for one more in any case.
  FN void push_if(bool wanted, const Item& item) {
    items[count] = item;
    count += wanted;
  }
  FN bool full() const { return count == CAPACITY; }
  FN Item* begin() { return items; }
  FN Item* end() { return items + count; }

  template <class Test> FN void keep_where(Test test) {
    u64 kept = 0;
    for (u64 at = 0, length = count; at < length; at++) {
      Item item = items[at];
      bool wanted = test(item);
      items[kept] = item;
      kept += wanted;
    }
    count = kept;
  }

  FN void append_to(Item* list, u32* length) {
    if (count) memcpy(list + atomic_add(length, count), items, count * sizeof(Item));
    count = 0;
  }
};

// One bit for each of 64 bytes that are all 0 or 255.
FN u64 pack_bits(const u8* flags) {
  u64 bits = 0;
#ifdef __AVX2__
  for (int at = 0; at < 64; at += 32)
    bits |= (u64)(u32)_mm256_movemask_epi8(_mm256_loadu_si256((const __m256i*)(flags + at))) << at;
#elif defined(__x86_64__)
  for (int at = 0; at < 64; at += 16)
    bits |= (u64)_mm_movemask_epi8(_mm_loadu_si128((const __m128i*)(flags + at))) << at;
#else
  for (int at = 0; at < 64; at += 8) {
    u64 eight;
    memcpy(&eight, flags + at, 8);
    bits |= ((eight & 0x0101010101010101ull) * 0x0102040810204080ull >> 56) << at;
  }
#endif
  return bits;
}

template <class T> FN void prefetch_pair(const T* by_agent, u32 agent, u32 other) {
  if (!by_agent) return;
  prefetch(by_agent + agent);
  prefetch(by_agent + other);
}

// Any value if there is none.
FN u32 lowest_bit_if_any(u64 bits) {
#ifdef __BMI__
  return _tzcnt_u64(bits);
#else
  return lowest_bit(bits | 1ull << 63);
#endif
}

// Lists the set bits, and returns their number. `places` needs room for 64 more.
template <int UNROLL> FN u32 list_bits(const u64* words, u32 bit_count, u32* places) {
  u32* end = places;
  for (u32 first = 0; first < bit_count; first += 64) {
    u64 bits = *words++;
    u32* out = end;
    end += __builtin_popcountll(bits);
    // Several at a time, needed or not: a loop that ends on the last bit is mispredicted.
    do {
      UNROLLED for (int each = 0; each < UNROLL; each++, bits &= bits - 1)
          shared_store(out++, first + lowest_bit_if_any(bits));  // not worth packing
    } while (bits);
  }
  return end - places;
}
