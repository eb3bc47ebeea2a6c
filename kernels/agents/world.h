// The argument of every agent kernel. A feature's own functions take only its part; the headers
// beside this one are where features meet. Python reads the structs and constants from the headers
// (backends/layout.py), so keep to one field a line. Arrays of a feature that is off are null.
#pragma once
#include "features/app.h"
#include "features/contacts.h"
#include "features/detection.h"
#include "features/disease.h"
#include "features/hospital.h"
#include "features/immunity.h"
#include "features/infections.h"
#include "features/places.h"
#include "features/population.h"
#include "features/prevention.h"
#include "features/sample.h"
#include "features/seeding.h"
#include "features/testing.h"
#include "features/tracing.h"
#include "features/vaccination.h"

struct World {
  u64 seed;
  u32 day;
  u32 region;  // for kernels launched once a region
  u32* counters;
  u32* roster;  // the agents that a launch works on, or lists
  u32 roster_offset;

  Population population;
  Contacts contacts;
  Disease disease;
  Infections infections;
  Seeding seeding;
  Detection detection;
  App app;
  Tracing tracing;
  Prevention prevention;
  Vaccination vaccination;
  Sample sample;
  Immunity immunity;
  Hospital hospital;
  Places places;
  Testing testing;
};

// The index into any array by day and region.
FN u32 slot_of(const World& w, u32 day, u32 region) { return day * w.population.regions + region; }

FN u32 first_of_region(const World& w) { return w.population.region_first[w.region]; }

// Neither the dead nor patients meet anybody.
FN bool is_about(const World& w, u32 agent, u32 day) {
  return is_alive(w.population, agent, day) && !is_in_hospital(w.hospital, agent, day);
}

// In quarantine, or in an isolation that began before today.
FN bool is_confined(const World& w, u32 agent) {
  const u16 *release_day = w.tracing.release_day, *isolation_end = w.detection.isolation_end;
  return (release_day && release_day[agent] > w.day) |
         (isolation_end && isolation_end[agent] > w.day);
}
