// Books each day's new infections, diagnoses and deaths. Runs on the host for both back ends.
#pragma once
#include "../features/infections.h"
#include "splits.h"

// Columns of Ledger.calendar: what happens on each day, booked as soon as it is known.
constexpr u32 INFECTED = 0;
constexpr u32 REINFECTED = 1;
constexpr u32 CAUGHT_AT_HOME = 2;
constexpr u32 CAUGHT_ABROAD = 3;
constexpr u32 OFFSPRING = 4;          // booked on the infector's day of infection
constexpr u32 TURNED_INFECTIOUS = 5;  // and the next column for the symptomatic
constexpr u32 ENDED = 7;              // likewise
constexpr u32 DEATHS = 9;
constexpr u32 WANED = 10;
constexpr u32 DIAGNOSES = 11;
constexpr u32 ISOLATION_CHANGE = 12;
constexpr u32 CALENDAR_COLUMNS = 13;

// Columns of Ledger.by_age.
constexpr u32 AGE_INFECTIONS = 0;
constexpr u32 AGE_SYMPTOMATIC = 1;
constexpr u32 AGE_DIAGNOSES = 2;
constexpr u32 AGE_DEATHS = 3;
constexpr u32 AGE_COLUMNS = 4;

constexpr u32 BAND_YEARS = 5;
constexpr u32 BANDS = 22;

struct Ledger {
  u32 regions;
  u32 onset_hours;
  u32 self_isolation;
  Row* rows;
  Event* events;
  i64* calendar;    // [day][region][column]
  u32* cohort_end;  // [day][region]: the hour at which its last case stops infecting
  i64* by_age;
  i64* by_bands;    // [infector's band][infected's band]
  i64* by_setting;  // [day][region][setting]. Null without places
  u32 settings;
  Splits splits;
  u32* digested;  // [row][agent, infector, hour, setting and variant]: the digest's input, fixed
                  // for good
};

FN i64& entry(const Ledger& l, u32 day, u32 region, u32 column) {
  return l.calendar[((u64)day * l.regions + region) * CALENDAR_COLUMNS + column];
}

FN void book_infection(const Ledger& l, u64 index) {
  Row row = l.rows[index];
  u32 symptomatic = row.flags & SYMPTOMATIC, start = row.hour + row.latency;
  u32 day = row.hour / HOURS, last_day = (start + row.duration) / HOURS;
  entry(l, day, row.region, INFECTED)++;
  u32& cohort_end = l.cohort_end[day * l.regions + row.region];
  cohort_end = greater(cohort_end, start + row.duration);
  entry(l, day, row.region, CAUGHT_AT_HOME) += row.setting == HOME;
  if (l.by_setting) l.by_setting[((u64)day * l.regions + row.region) * l.settings + row.setting]++;
  if (row.setting == IMPORTED) entry(l, day, row.region, CAUGHT_ABROAD)++;
  if (row.flags & REINFECTION) entry(l, day, row.region, REINFECTED)++;
  entry(l, start / HOURS, row.region, TURNED_INFECTIOUS + symptomatic)++;
  entry(l, last_day, row.region, ENDED + symptomatic)++;
  if (row.susceptible_day != NEVER) entry(l, row.susceptible_day, row.region, WANED)++;
  if (row.escaped_day) entry(l, day, row.region, WANED)++;
  if (row.escaped_day % NEVER) entry(l, row.escaped_day, row.region, WANED)--;
  u32 variant = row.flags >> VARIANT_SHIFT;
  split(l.splits, day, row.region, variant, row.age, SPLIT_INFECTIONS, 1);
  u32 isolates = symptomatic & l.self_isolation & (l.onset_hours < row.duration);
  entry(l, (start + l.onset_hours) / HOURS, row.region, ISOLATION_CHANGE) += isolates;
  entry(l, last_day, row.region, ISOLATION_CHANGE) -= isolates;
  l.by_age[row.age * AGE_COLUMNS + AGE_INFECTIONS]++;
  l.by_age[row.age * AGE_COLUMNS + AGE_SYMPTOMATIC] += symptomatic;
  if (row.infector != NOBODY) {
    entry(l, row.infector_day, row.infector_region, OFFSPRING)++;
    l.by_bands[row.infector_age / BAND_YEARS * BANDS + row.age / BAND_YEARS]++;
  }
  u32* digested = l.digested + 4 * index;
  digested[0] = row.agent;
  digested[1] = row.infector;
  digested[2] = row.hour;
  digested[3] = row.setting | variant << 8;
}

FN void book_event(const Ledger& l, u64 index) {
  Event event = l.events[index];
  if (event.flags & DIED) {
    entry(l, event.day, event.region, DEATHS)++;
    l.by_age[event.age * AGE_COLUMNS + AGE_DEATHS]++;
    split(l.splits, event.day, event.region, event.variant, event.age, SPLIT_DEATHS, 1);
    if (event.flags & UNFORESEEN && event.last_day != NEVER)
      entry(l, event.last_day, event.region, WANED)--;
  }
  if (!(event.flags & DIAGNOSED)) return;
  entry(l, event.day, event.region, DIAGNOSES)++;
  l.by_age[event.age * AGE_COLUMNS + AGE_DIAGNOSES]++;
  split(l.splits, event.day, event.region, event.variant, event.age, SPLIT_DIAGNOSES, 1);
  bool isolated_already = event.flags & SYMPTOMATIC && l.self_isolation;
  if (!isolated_already && event.last_day > event.day) {
    entry(l, event.day, event.region, ISOLATION_CHANGE)++;
    entry(l, event.last_day, event.region, ISOLATION_CHANGE)--;
  }
}
