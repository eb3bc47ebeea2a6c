// Daily counts, split three ways at once: by region, by variant and by age band.
#pragma once
#include <initializer_list>

#include "../constants.h"

// Columns of Splits.counts. The last three hold changes, which add up to numbers of beds.
constexpr u32 SPLIT_INFECTIONS = 0;
constexpr u32 SPLIT_DIAGNOSES = 1;
constexpr u32 SPLIT_DEATHS = 2;
constexpr u32 SPLIT_ADMISSIONS = 3;
constexpr u32 SPLIT_TURNED_AWAY = 4;
constexpr u32 SPLIT_IN_HOSPITAL = 5;
constexpr u32 SPLIT_IN_CRITICAL_CARE = 6;
constexpr u32 SPLIT_BEDS_NEEDED = 7;
constexpr u32 SPLIT_COLUMNS = 8;

struct Splits {
  i64* counts;  // [day][the regions, the variants, the bands][column]. Null if nothing needs them
  u8* band_of_age;
  u32 regions;
  u32 variants;
  u32 bands;
};

FN void split(const Splits& s, u32 day, u32 region, u32 variant, u32 age, u32 column, i64 amount) {
  if (!s.counts) return;
  i64* today = s.counts + (u64)day * (s.regions + s.variants + s.bands) * SPLIT_COLUMNS + column;
  for (u32 part : {region, s.regions + variant, s.regions + s.variants + s.band_of_age[age]})
    today[part * SPLIT_COLUMNS] += amount;
}
