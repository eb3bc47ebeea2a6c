// The school model of Burns and Gutfraind (2021): cohorts by day of infection.
#pragma once
#include "../common/portable.h"

// Columns of School.series.
constexpr u32 PUPILS_SUSCEPTIBLE = 0;
constexpr u32 PUPILS_PRESENT = 1;
constexpr u32 PUPILS_ISOLATED = 2;
constexpr u32 PUPILS_RECOVERED = 3;
constexpr u32 PUPILS_NEWLY_INFECTED = 4;
constexpr u32 PUPILS_NEWLY_ILL = 5;
constexpr u32 PUPILS_NEWLY_ABSENT = 6;
constexpr u32 SCHOOL_COLUMNS = 7;

// Every array has the parameter set as its first index.
struct School {
  u32 days;
  u32 cohorts;
  u32 stages;
  u32* first_day;        // of the first cases
  double* first_cases;   // [cohort]
  double* susceptible;   // [cohort]; ends as the final state
  double* infected;      // [cohort][stage], zero at the start
  double* pressure;      // [cohort], scratch
  double* contact;       // [cohort][cohort]
  double* transmission;  // [day], b
  double* shedding;      // [stage]
  double* attendance;    // [stage], r
  double* onset;         // [stage], share who fall ill on that day
  double* series;        // [day][column]
};

FN void run_school(const School& s, u64 set) {
  double* susceptible = s.susceptible + set * s.cohorts;
  double* pressure = s.pressure + set * s.cohorts;
  double* infected = s.infected + set * s.cohorts * s.stages;
  const double* contact = s.contact + set * s.cohorts * s.cohorts;
  const double* shedding = s.shedding + set * s.stages;
  const double* attendance = s.attendance + set * s.stages;
  const double* onset = s.onset + set * s.stages;
  double recovered = 0;

  for (u32 day = 0; day < s.days; day++) {
    double* today = s.series + (set * s.days + day) * SCHOOL_COLUMNS;
    for (u32 column = 0; column < SCHOOL_COLUMNS; column++) today[column] = 0;
    // Yesterday's pupils who were not isolated infect at today's rate.
    for (u32 cohort = 0; cohort < s.cohorts; cohort++) {
      pressure[cohort] = 0;
      for (u32 stage = 0; stage < s.stages; stage++)
        pressure[cohort] +=
            shedding[stage] * attendance[stage] * infected[cohort * s.stages + stage];
    }
    for (u32 cohort = 0; cohort < s.cohorts; cohort++) {
      double force = 0;
      for (u32 other = 0; other < s.cohorts; other++)
        force += contact[cohort * s.cohorts + other] * pressure[other];
      double fresh = s.transmission[set * s.days + day] * force * susceptible[cohort];
      if (day == s.first_day[set]) fresh += s.first_cases[set * s.cohorts + cohort];
      fresh = lesser(fresh, susceptible[cohort]);
      susceptible[cohort] -= fresh;

      double* by_stage = infected + cohort * s.stages;
      recovered += by_stage[s.stages - 1];
      for (u32 stage = s.stages - 1; stage > 0; stage--) by_stage[stage] = by_stage[stage - 1];
      by_stage[0] = fresh;

      double never_absent = 1;
      for (u32 stage = 0; stage < s.stages; stage++) {
        double isolated = by_stage[stage] * (1 - attendance[stage]);
        today[PUPILS_PRESENT] += by_stage[stage] - isolated;
        today[PUPILS_ISOLATED] += isolated;
        today[PUPILS_NEWLY_ILL] += by_stage[stage] * onset[stage];
        today[PUPILS_NEWLY_ABSENT] += isolated * never_absent;
        never_absent *= attendance[stage];
      }
      today[PUPILS_SUSCEPTIBLE] += susceptible[cohort];
      today[PUPILS_NEWLY_INFECTED] += fresh;
    }
    today[PUPILS_RECOVERED] = recovered;
  }
}
