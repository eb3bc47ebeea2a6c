// The agent model's memory. Python reads its structs and constants from this file
// (backends/layout.py), so keep to one field a line. Checkpoints store Agent, Case and Plan.
#pragma once
#include "../common/portable.h"

constexpr u32 HOURS = 24;
constexpr u32 AGES = 106;
constexpr u32 AGE_STRIDE = 128;
constexpr u32 DEAD_BIT = 128;  // in World.age, so that meetings need not read Agent
constexpr u32 NOBODY = 0xFFFFFFFF;
constexpr u32 NEVER = 0x7FFF;      // as a day
constexpr u32 FOUND_BIT = 0x8000;  // in World.release_day, between the two passes of tracing
constexpr u32 SKIP_LEVELS = 256;
constexpr u32 SKIP_SPAN = 32;
constexpr u32 PAIR_TILE = 2048;

// What a Philox draw is for.
constexpr u32 FOR_AGE = 1;
constexpr u32 FOR_HOUSEHOLD = 2;
constexpr u32 FOR_APP = 3;
constexpr u32 FOR_ADHERENCE = 4;
constexpr u32 FOR_ROUND = 5;
constexpr u32 FOR_SEEDING = 6;
constexpr u32 FOR_COURSE = 7;
constexpr u32 FOR_OUTCOME = 8;
constexpr u32 FOR_HOME_TRACING = 9;
constexpr u32 FOR_VACCINE = 10;
constexpr u32 FOR_SAMPLE = 11;
constexpr u32 FOR_IMPORT_COUNT = 12;
constexpr u32 FOR_PARAMETER = 13;

// Where an infection was caught.
constexpr u32 INITIAL = 0;
constexpr u32 SOCIAL = 1;
constexpr u32 HOME = 2;
constexpr u32 IMPORTED = 3;

// Flags of a Case, a Row or an Event.
constexpr u32 SYMPTOMATIC = 1;
constexpr u32 FATAL = 2;
constexpr u32 REINFECTION = 4;
constexpr u32 TESTED = 8;
constexpr u32 DIAGNOSED = 16;
constexpr u32 DIED = 32;

// Ways of tracing.
constexpr u32 MANUAL = 1;
constexpr u32 DIGITAL = 2;

// Slots of World.counters.
constexpr u32 KEPT_CASES = 0;
constexpr u32 EXPOSED = 1;
constexpr u32 EVENTS = 2;
constexpr u32 FOUND = 3;
constexpr u32 DEFERRED = 4;
constexpr u32 COUNTERS = 8;

// Columns of World.tallies, by day and region.
constexpr u32 WARNED = 0;
constexpr u32 QUARANTINED = 1;
constexpr u32 AVOIDED = 2;
constexpr u32 TALLIES = 4;

struct Agent {
  u64 health;  // see health.h
  u32 next;    // the next member of the household's ring
  u32 household;
};

// An infection that is still running its course.
struct Case {
  u32 agent;
  u32 next;
  u32 key;    // of this episode's draws
  u32 start;  // hour at which it turns infectious
  u16 duration;
  u16 strength;        // m, out of 2^15
  u16 isolated_after;  // hours after start
  u8 age;
  u8 cohabitants;
  u8 region;
  u8 flags;
};

// A new infection, as the host receives it.
struct Row {
  u32 agent;
  u32 infector;
  u32 infector_row;
  u32 household;
  u32 hour;
  u16 latency;
  u16 duration;
  u16 infector_day;
  u16 susceptible_day;
  u8 age;
  u8 infector_age;
  u8 region;
  u8 infector_region;
  u8 setting;
  u8 flags;
};

// A diagnosis, a death or both.
struct Event {
  u32 agent;
  u16 last_day;
  u8 age;
  u8 region;
  u32 flags;
};

// Somebody found by manual tracing from an index case who waits in the backlog.
struct Lead {
  u32 position;  // of the index case in World.roster
  u32 agent;
};

// One region's day. The entry after the last region describes the rounds across regions.
struct Plan {
  u32 rounds;
  u32 mixing;      // which P_soc table
  u32 acceptance;  // chance that an offered pair with P_soc = 1 meets
  u32 crossing;    // the same, in rounds across regions
  u32 adoption;
  u32 logging;
  u32 detect_symptomatic;
  u32 detect_asymptomatic;
  u32 warnings;  // 1 while prevention runs
  float contact_limit;  // these three apply to sums over the averaging window
  float cohabitant_term;
  float indirect_limit;
};

// Offers agent first + i to agent first + (pivot - i) mod size. Across regions, `pivot` is
// instead a number of columns: see partner_across.
struct Round {
  u32 first;
  u32 size;
  u32 pivot;
  u32 key;
  u32 other_key;
  u8 hour;
  u8 across;
};

// The argument of every agent kernel. Arrays of a feature that is off are null.
struct World {
  u64 seed;
  u32 size;
  u32 regions;
  u32 day;
  u32 region;  // for kernels launched once a region
  u32 app_key;
  u32 other_app_key;
  u32* region_first;

  // By agent.
  Agent* agents;
  u8* age;
  u8* cohabitants;
  u16* release_day;  // first day out of quarantine
  u16* dose_day;
  u8* reach;      // 0 unless a living user; else a bound on the top byte of a logging chance
  u8* adherence;  // share of contacts given up when warned, out of 256
  u8* cut;        // today's share: adherence if warned, else 0
  u8* warned_bits;  // [history / 8][agent]
  u8* logged;       // [average_days][agent]
  u16* logged_sum;
  u16* indirect;  // [average_days][agent]
  u32* indirect_sum;
  u64* logged_pairs;  // optional, on the CPU: saves deciding today's pairs twice

  // By day.
  Plan* plans;    // [day][regions + 1]
  Round* rounds;  // [history][regions + 1][max_rounds]
  u32* first_row;
  u32* tallies;
  u32 history;
  u32 max_rounds;
  u32 average_days;
  u32 uneven_days;      // the days in the app's mean if adoption changed within them, else 0
  float household_factor;
  float* daily_limits;  // [day][region][direct, indirect]

  // Integer tables, made on the host.
  u32* age_chance;   // [region][AGE_STRIDE]
  u16* mixing;       // [table][AGE_STRIDE][AGE_STRIDE], out of 2^15
  u16* mixing_peak;  // [table][AGE_STRIDE]
  u32* adherence_cdf;
  u32* latency_cdf;
  u32* duration_cdf;
  u32* immunity_cdf;
  u32* strength_cdf;
  u16* strength_value;
  u32* profile;       // by hour of the infectious period, out of 2^24
  u32* profile_peak;  // its maximum over the 24 hours that end there
  u32* no_hit;        // [SKIP_LEVELS][SKIP_SPAN + 1], the chance of missing so many slots
  u32* symptom_chance;
  u32* death_chance;
  u32* protection_left;  // by days since the dose
  u32 latency_length;
  u32 duration_length;
  u32 immunity_length;
  u32 strength_length;

  u32 onset_hours;
  u32 delay_hours;
  u32 self_isolation;
  u32 household_hour;
  u32 isolation_leak;
  u32 efficacy;

  u32 methods;
  u32 window;
  u32 quarantine_days;
  u32 manual_chance;
  u32 whole_household;
  u32 found_mark;     // FOUND_BIT if a recursive pass follows
  u32 deferred_from;  // roster position from which manual finds wait in the backlog

  // The day's lists.
  u32* counters;
  Case* cases;
  Case* kept_cases;
  u32* roster;
  Row* rows;
  Event* events;
  Lead* leads;
  u32* survey;  // [sampled agent][social, indirect]
  u32 lead_capacity;
  u32 roster_offset;
  u32 case_offset;
  u32 row_offset;
  u32 seeding;  // INITIAL or IMPORTED
};
