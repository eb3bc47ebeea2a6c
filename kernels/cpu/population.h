// CPU drivers that build the population.
#pragma once
#include "../agents/features/households.h"
#include "../agents/world.h"
#include "loops.h"

inline void draw_ages(Pool& pool, const World& w, u64 items) {
  constexpr u32 CHUNK = 1024;
  in_chunks(pool, items, CHUNK, [=](u64 begin, u64 end) {
    Batch<u32, CHUNK> waiting;
    for (u64 agent = begin; agent < end; agent++) waiting.push(agent);
    for (u32 attempt = 0; waiting.count; attempt++) {
      Words draws[CHUNK], *next = draws;
      SIMD for (u64 at = 0; at < waiting.count; at++) draws[at] =
          age_draws(w.population, waiting.items[at], attempt);
      waiting.keep_where([&](u32 agent) { return !try_age(w.population, agent, *next++); });
    }
  });
}

inline void seat_households(Pool& pool, const Seating& s, u64 items) {
  constexpr u32 SEATS = 512;
  in_chunks(pool, items, 4096, [=](u64 begin, u64 end) {
    const Shuffle of_seats[] = {seat_shuffle(s, 0), seat_shuffle(s, 1)};
    const Shuffle of_classes[] = {class_shuffle(s, 0), class_shuffle(s, 1), class_shuffle(s, 2)};
    auto seats = [&](u32 row) { return of_seats[row]; };
    auto classes = [&](u32 age_class) { return of_classes[age_class]; };
    u32 member[SEATS];
    for (u64 first = begin; first < end; first += SEATS / s.members) {
      u32 households = lesser<u64>(SEATS / s.members, end - first), filled = 0;
      for (u32 household = 0; household < households; household++)
        for (u32 k = 0; k < s.members; k++)
          prefetch(s.by_class +
                   (member[filled++] = place_of(s, first + household, k, seats, classes)));
      for (u32 seat = 0; seat < filled; seat++) {
        prefetch(s.health + (member[seat] = s.by_class[member[seat]]));
        prefetch(s.next + member[seat]);
        prefetch(s.cohabitants + member[seat]);
      }
      for (u32 household = 0; household < households; household++)
        link_household(s, first + household,
                       [&](u32 k) { return member[household * s.members + k]; });
    }
  });
}

inline void draw_immunity(Pool& pool, const World& w, u64 items) {
  in_chunks(pool, items, 16384, [=](u64 begin, u64 end) {
    u32 immune = 0;
    for (u32 first = first_of_region(w), agent = first + begin; agent < first + end; agent++)
      immune += immunise(w.immunity, w.population, w.disease, w.seed, w.region, agent);
    atomic_add(w.immunity.waning + w.region, immune);
  });
}
