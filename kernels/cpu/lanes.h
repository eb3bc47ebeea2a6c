// Vectors of 32-bit lanes, and lists that keep some of them without a branch.
#pragma once
#include "loops.h"

#ifdef __AVX512BW__
constexpr u32 LANES = 16;
#elif defined(__AVX2__)
constexpr u32 LANES = 8;
#else
constexpr u32 LANES = 4;
#endif

typedef u32 Lanes __attribute__((vector_size(4 * LANES)));
typedef i32 SignedLanes __attribute__((vector_size(4 * LANES)));
typedef float FloatLanes __attribute__((vector_size(4 * LANES)));

FN Lanes load_lanes(const void* from) {
  Lanes lanes;
  memcpy(&lanes, from, sizeof lanes);
  return lanes;
}

FN void store_lanes(void* to, Lanes lanes) { memcpy(to, &lanes, sizeof lanes); }

FN Lanes lane_numbers() {
  static const u32 numbers[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  return load_lanes(numbers);
}

// Of values below 2^31.
FN FloatLanes as_floats(Lanes lanes) {
  return __builtin_convertvector((SignedLanes)lanes, FloatLanes);
}

// Selection: the lanes in which one value is below another. `copy` needs room for all lanes.
#ifdef __AVX512BW__

#define BYTEWISE(operation, a, b) (Lanes) _mm512_##operation((__m512i)(a), (__m512i)(b))

FN Lanes permuted(Lanes lanes, Lanes order) {
  return (Lanes)_mm512_maskz_permutexvar_epi32(0xFFFF, (__m512i)order, (__m512i)lanes);
}

struct Selection {
  u32 count;
  Lanes order;

  FN Selection(SignedLanes below, SignedLanes above) {
    __mmask16 set = _mm512_cmplt_epi32_mask((__m512i)below, (__m512i)above);
    count = __builtin_popcount(set);
    order = (Lanes)_mm512_maskz_compress_epi32(set, (__m512i)lane_numbers());
  }
  FN void copy(u32* list, Lanes lanes) const { store_lanes(list, permuted(lanes, order)); }
};

#elif defined(__AVX2__)

#define BYTEWISE(operation, a, b) (Lanes) _mm256_##operation((__m256i)(a), (__m256i)(b))

FN Lanes permuted(Lanes lanes, Lanes order) {
  return (Lanes)_mm256_permutevar8x32_epi32((__m256i)lanes, (__m256i)order);
}

// For each set of lanes, their numbers in rising order.
struct LaneOrders {
  Lanes of[1 << LANES];
  LaneOrders() {
    for (u32 set = 0; set < 1 << LANES; set++)
      for (u32 lane = 0, kept = 0; lane < LANES; lane++)
        if (set >> lane & 1) of[set][kept++] = lane;
  }
};
static const LaneOrders LANE_ORDERS;

struct Selection {
  u32 count;
  Lanes order;

  FN Selection(SignedLanes below, SignedLanes above) {
    u32 set = _mm256_movemask_ps((__m256)(below < above));
    count = __builtin_popcount(set);
    order = LANE_ORDERS.of[set];
  }
  FN void copy(u32* list, Lanes lanes) const { store_lanes(list, permuted(lanes, order)); }
};

#else

struct Selection {
  u32 count = 0, places[LANES];

  FN Selection(SignedLanes below, SignedLanes above) {
    UNROLLED for (u32 lane = 0; lane < LANES; lane++) {
      places[lane] = count;
      count += below[lane] < above[lane];
    }
  }
  FN void copy(u32* list, Lanes lanes) const {
    UNROLLED for (u32 lane = 0; lane < LANES; lane++) list[places[lane]] = lanes[lane];
  }
};

#endif
