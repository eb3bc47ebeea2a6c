// The cases, and the records of them that go to the host.
#pragma once
#include "../../common/random.h"
#include "../constants.h"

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
  u16 escaped_day;  // when the immunity that it escaped would have ended, or 0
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
  u16 last_day;  // of being infectious. If UNFORESEEN, the day on which immunity would have ended
  u8 age;
  u8 region;
  u8 variant;
  u8 flags;
  u16 day;
};

struct Infections {
  Case* cases;       // with some that have finished, and do nothing
  Case* kept_cases;  // those that outlast today, when the rest are dropped
  u64* exposures;
  u32* households;  // by agent, once infected. Null unless it can happen again
  Row* rows;
  Event* events;
  u32* first_row;  // by day
  u32 exposure_offset;
  u32 case_offset;
  u32 row_offset;
};

// Counters of an episode's draws: day << 16 | n for transmission, and two for being found.
constexpr u32 DETECTION_DRAW = 0xFFFFFFFF;
constexpr u32 SEEKING_DRAW = 0xFFFFFFFE;

FN u32 episode_draw(const Case& c, u32 counter) { return keyed_hash(counter, c.key, c.agent); }
FN u32 variant_of(const Case& c) { return c.flags >> VARIANT_SHIFT; }
FN u32 end_of(const Case& c) { return c.start + c.duration; }

FN bool outlasts(const Case& c, u32 day) {
  return !(c.flags & TESTED) | (end_of(c) >= (day + 1) * HOURS);
}

FN bool is_infectious_on(const Case& c, u32 day) {
  return (c.start < (day + 1) * HOURS) & (end_of(c) > day * HOURS);
}

FN Event event_of(const Case& c, u32 happened, u32 day) {
  return {c.agent,  (u16)(end_of(c) / HOURS), c.age,
          c.region, (u8)variant_of(c),        (u8)(happened | (c.flags & SYMPTOMATIC)),
          (u16)day};
}

// The day of an infection before today.
FN u32 day_of_row(const Infections& infections, u32 today, u32 row) {
  u32 first = 0;
  for (u32 length = today; length > 1; length -= length / 2)
    first += only_if(row >= infections.first_row[first + length / 2], length / 2);
  return first;
}
