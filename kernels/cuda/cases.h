// A block's cases transmit. Each stage takes a list of what the one before left to do, because a
// thread that followed its own case to the end would leave most of its warp idle.
#pragma once
#include "../agents/transmission.h"
#include "kernel.h"

struct alignas(8) Walker {
  u16 index;  // of its case, in the block
  u16 slot, slots, level;
};

FN Walker walker_of(u32 index, Walk walk) {
  return {(u16)index, (u16)walk.slot, (u16)walk.slots, (u16)walk.level};
}

struct Stages {
  Case cases[BLOCK];
  BlockList<Walker, BLOCK> walkers;
  BlockList<Walker, 2 * BLOCK> at_home, outside;  // hits
  BlockList<Attempt, 2 * BLOCK> attempts;
};

FN void list_exposure(const World& w, Exposure exposure) {
  if (exposure != NO_EXPOSURE)
    w.infections.exposures[atomic_add(w.counters + EXPOSED, 1)] = exposure;
}

FN void resolve_hits(const World& w, Stages& s) {
  s.at_home.share_out([&](Walker hit) {
    const Case& c = s.cases[hit.index];
    Attempt attempt = {};
    aim_at_home(w, c, hit.slot, attempt);
    if (is_strong_enough(w, c, hit.slot, hit.level, attempt)) s.attempts.push(attempt);
  });
  s.outside.share_out([&](Walker hit) {
    const Case& c = s.cases[hit.index];
    Agenda agenda(w, w.day, c.region);
    Attempt attempt;
    aim_outside(agenda, c, hit.slot, attempt);
    if (is_possible(attempt.pair, agenda.ceiling(c.age)) &&
        is_strong_enough(w, c, hit.slot, hit.level, attempt) && takes_place(w, attempt))
      s.attempts.push(attempt);
  });
  __syncthreads();
  s.at_home.clear();
  s.outside.clear();
  s.attempts.share_out([&](Attempt attempt) {
    while (attempt.hops) hop(w, attempt);
    if (can_catch(w, attempt)) list_exposure(w, expose(w, attempt));
  });
  __syncthreads();
  s.attempts.clear();
}

// Every thread of the block must call it.
FN void transmit(const World& w, const Case& own, bool infectious) {
  __shared__ Stages s;
  if (threadIdx.x == 0) s.walkers.count = s.at_home.count = s.outside.count = s.attempts.count = 0;
  __syncthreads();
  if (infectious) {
    s.cases[threadIdx.x] = own;
    s.walkers.push(
        walker_of(threadIdx.x, start_walk(w, own, Agenda(w, w.day, own.region).length())));
  }
  for (;;) {
    __syncthreads();
    u32 walking = s.walkers.count;
    bool walks = threadIdx.x<walking, full = s.at_home.count + s.outside.count> BLOCK;
    Walker walker = s.walkers.items[walks ? threadIdx.x : 0];
    __syncthreads();
    s.walkers.clear();
    if (full || !walking) resolve_hits(w, s);
    if (!walking) return;
    __syncthreads();
    if (!walks) continue;
    const Case& c = s.cases[walker.index];
    Walk walk = {walker.slot, walker.slots, walker.level};
    if (skip(walk, slots_missed(w, walk.level, skip_draw(w.day, c.key, c.agent, walk.slot))))
      (is_home_slot(c, walk.slot) ? s.at_home : s.outside).push(walker_of(walker.index, walk));
    if (walks_on(walk)) s.walkers.push(walker_of(walker.index, walk));
  }
}
