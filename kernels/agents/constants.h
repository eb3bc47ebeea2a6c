// Numbers that the agent model's features share.
#pragma once
#include "../common/portable.h"

constexpr u32 HOURS = 24;
constexpr u32 AGES = 106;
constexpr u32 AGE_STRIDE = 128;
constexpr u32 NOBODY = 0xFFFFFFFF;
constexpr u32 NEVER = 0x7FFF;  // as a day

// What a Philox draw is for. A new feature takes new numbers, so that other draws stay as they are.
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
constexpr u32 FOR_IMMUNITY = 14;
constexpr u32 FOR_ESCAPE = 15;
constexpr u32 FOR_SUSCEPTIBILITY = 16;
constexpr u32 FOR_HOSPITAL = 17;
constexpr u32 FOR_UPTAKE = 18;
constexpr u32 FOR_PLACES = 19;
constexpr u32 FOR_SEATS = 20;
constexpr u32 FOR_TEST = 21;
constexpr u32 FOR_OTHER_ILLNESS = 22;
constexpr u32 FOR_REFUSAL = 23;

// Where an infection was caught.
constexpr u32 INITIAL = 0;
constexpr u32 SOCIAL = 1;
constexpr u32 HOME = 2;
constexpr u32 IMPORTED = 3;
constexpr u32 FIRST_PLACE = 4;  // and one more for each kind

// Flags of a Case, a Row or an Event.
constexpr u32 SYMPTOMATIC = 1;
constexpr u32 FATAL = 2;
constexpr u32 REINFECTION = 4;
constexpr u32 TESTED = 8;
constexpr u32 DIAGNOSED = 16;
constexpr u32 DIED = 32;
constexpr u32 UNFORESEEN = 64;  // a death for want of a bed
constexpr u32 SEEKS_TEST = 128;
constexpr u32 VARIANT_SHIFT = 4;  // a Case and a Row have their variant above the first four

// Slots of World.counters.
constexpr u32 KEPT_CASES = 0;
constexpr u32 EXPOSED = 1;
constexpr u32 EVENTS = 2;
constexpr u32 FOUND = 3;
constexpr u32 DEFERRED = 4;
constexpr u32 PATIENTS = 5;
constexpr u32 COUNTERS = 8;
