// Tests, and what is remembered of those who were found.
#pragma once
#include "../../common/random.h"
#include "../constants.h"

constexpr u32 DIAGNOSED_BIT = 0x8000;  // in Testing.standing: of the agent's latest infection

// Whom a launch offers a test.
constexpr u32 TEST_ROSTER = 0;
constexpr u32 TEST_CONTACTS = 1;
constexpr u32 TEST_EVERYBODY = 2;
constexpr u32 TEST_PLACE = 3;

// A sample is one word: turn:25 | variant:4 | agent:32 | known:1 | infected:1 | positive:1.
constexpr u32 SAMPLE_POSITIVE = 1;
constexpr u32 SAMPLE_INFECTED = 2;  // so the positive is a true one
constexpr u32 SAMPLE_KNOWN = 4;     // of an infection that has been diagnosed before
constexpr u32 SAMPLE_AGENT_SHIFT = 3;
constexpr u32 SAMPLE_VARIANT_SHIFT = 35;

struct Testing {
  u16* standing;  // by agent: the first day on which it may be tested again. Null if nobody is
  u8* variant;    // by agent, of its latest infection. Null without variants
  u32 seeking;    // the chance that a case with symptoms asks for a test
  u32 exempt_days;
  u32 isolation_days;

  // Of one launch.
  u32* sensitivity;  // by day since infection
  u32 sensitive_days;
  u32 false_positive;
  u32 whom;
  u32 stream;  // of draws
  u32 uptake;
  u32 first;
  u32 stride;
  u32 release_day;  // of the contacts who are due
};

// Symptoms of a new infection get a test all the same.
FN bool is_exempt(const Testing& t, u32 agent, u32 day) {
  u32 standing = t.standing[agent];
  return (standing & ~DIAGNOSED_BIT) > day && (standing & DIAGNOSED_BIT || t.whom != TEST_ROSTER);
}

FN void note_diagnosis(const Testing& t, u32 agent, u32 day) {
  shared_store(t.standing + agent, (u16)(lesser(day + 1 + t.exempt_days, NEVER) | DIAGNOSED_BIT));
}
