// Seats agents in households. Runs on the host for both back ends.
#pragma once
#include "../features/population.h"

constexpr u32 AGE_CLASSES = 3;

// Households of one size in one region. Their seats form two rows, the heads and the others,
// and each row takes a fixed number of agents from each age class.
struct Seating {
  u64 seed;
  u32 first_agent;
  u32 first_household;
  u32 households;
  u32 members;
  u32 oldest_child;
  u32 oldest_adult;
  u8* age;
  u32* by_class;     // the region's agents, class by class
  u32* class_first;  // [AGE_CLASSES + 1], offsets into by_class
  u32* quota;        // [row][class]
  u32* taken;        // [row][class], agents given to earlier rows
  Agent* agents;
  u8* cohabitants;
};

FN void sort_by_class(const Seating& s, u32 count) {
  u32 next[AGE_CLASSES] = {s.class_first[0], s.class_first[1], s.class_first[2]};
  for (u32 agent = s.first_agent; agent < s.first_agent + count; agent++)
    s.by_class[next[(s.age[agent] > s.oldest_child) + (s.age[agent] > s.oldest_adult)]++] = agent;
}

// Two shuffles, of the seats and of each class, fill any household without regard to the rest.
struct SeatFinder {
  const Seating& s;
  Shuffle seats[2], classes[AGE_CLASSES];

  FN Shuffle shuffle(u32 members, u32 which, u32 size) const {
    return Shuffle(philox(s.seed, FOR_HOUSEHOLD, s.first_agent, members, which), size);
  }

  FN Shuffle class_shuffle(u32 age_class) const {
    return shuffle(0, age_class, s.class_first[age_class + 1] - s.class_first[age_class]);
  }

  FN SeatFinder(const Seating& seating)
      : s(seating),
        seats{shuffle(s.members, 0, s.households),
              shuffle(s.members, 1, s.households * (s.members - 1))},
        classes{class_shuffle(0), class_shuffle(1), class_shuffle(2)} {}

  // Where in by_class this member of this household stands.
  FN u32 place(u32 household, u32 member) const {
    u32 row = member != 0;
    u32 seat = seats[row](row ? household * (s.members - 1) + member - 1 : household);
    const u32* quota = s.quota + row * AGE_CLASSES;
    u32 class_start[AGE_CLASSES] = {0, quota[0], quota[0] + quota[1]};
    u32 age_class = (seat >= class_start[1]) + (seat >= class_start[2]);
    u32 rank = s.taken[row * AGE_CLASSES + age_class] + seat - class_start[age_class];
    return s.class_first[age_class] + classes[age_class](rank);
  }
};

FN void link_household(const Seating& s, u32 household, const u32* member) {
  for (u32 k = 0; k < s.members; k++) {
    u32 next = member[k + 1 == s.members ? 0 : k + 1];
    s.agents[member[k]] = {NEVER_INFECTED, next, s.first_household + household};
    s.cohabitants[member[k]] = (u8)(s.members - 1);
  }
}
