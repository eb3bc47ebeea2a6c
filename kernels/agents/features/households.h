// Seats agents in the households that the host has planned.
#pragma once
#include "population.h"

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
  u64* health;
  u32* next;
  u8* cohabitants;
};

// The host does this, in its own memory.
FN void sort_by_class(const Seating& s, u32 count) {
  u32 next[AGE_CLASSES] = {s.class_first[0], s.class_first[1], s.class_first[2]};
  for (u32 agent = s.first_agent; agent < s.first_agent + count; agent++)
    s.by_class[next[(s.age[agent] > s.oldest_child) + (s.age[agent] > s.oldest_adult)]++] = agent;
}

// Two shuffles, of the seats and of each class, fill any household without regard to the rest.
FN Shuffle seat_shuffle(const Seating& s, u32 row) {
  return Shuffle(philox(s.seed, FOR_HOUSEHOLD, s.first_agent, s.members, row),
                 s.households * (row ? s.members - 1 : 1));
}

FN Shuffle class_shuffle(const Seating& s, u32 age_class) {
  return Shuffle(philox(s.seed, FOR_HOUSEHOLD, s.first_agent, 0, age_class),
                 s.class_first[age_class + 1] - s.class_first[age_class]);
}

// Where in by_class this member of this household stands. `seats` and `classes` give the shuffles.
template <class Seats, class Classes>
FN u32 place_of(const Seating& s, u32 household, u32 member, Seats seats, Classes classes) {
  u32 row = member != 0;
  u32 seat = seats(row)(row ? household * (s.members - 1) + member - 1 : household);
  const u32* quota = s.quota + row * AGE_CLASSES;
  bool grown = seat >= quota[0], elderly = seat >= quota[0] + quota[1];
  u32 age_class = grown + elderly, before = only_if(grown, quota[0]) + only_if(elderly, quota[1]);
  u32 rank = s.taken[row * AGE_CLASSES + age_class] + seat - before;
  return s.class_first[age_class] + classes(age_class)(rank);
}

// `member(k)` is the agent in seat k.
template <class Member> FN void link_household(const Seating& s, u32 household, Member member) {
  u32 head = member(0);
  for (u32 k = 1, agent = head; k <= s.members; k++) {
    u32 next = k == s.members ? head : member(k);
    s.health[agent] = never_infected(s.first_household + household);
    s.next[agent] = next;
    s.cohabitants[agent] = (u8)(s.members - 1);
    agent = next;
  }
}
