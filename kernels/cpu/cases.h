// CPU drivers for cases. They work in stages over small batches: nearly every test is a coin toss,
// which a branch would mispredict, and in a large population every partner is a cache miss.
#pragma once
#include "../agents/admission.h"
#include "../agents/transmission.h"
#include "loops.h"

constexpr u32 CASE_CHUNK = 512;
constexpr u32 MOST_ATTEMPTS = 2 * CASE_CHUNK;

// A case's place in its chunk, above a slot of its walk. One word is cheap to list.
typedef u32 Step;
FN u32 case_of(Step step) { return step >> 16; }
FN u32 slot_of(Step step) { return step & 0xFFFF; }

typedef Batch<Attempt, MOST_ATTEMPTS + 1> Attempts;

// What one chunk's cases do to others.
struct Transmitter {
  const World& w;
  const Case* cases;
  u16 slots[CASE_CHUNK], levels[CASE_CHUNK];
  Attempts social, home;

  FN Transmitter(const World& world, const Case* chunk) : w(world), cases(chunk) {}

  FN Step start(u32 index, u32 rounds) {
    Walk walk = start_walk(w, cases[index], rounds);
    slots[index] = walk.slots;
    levels[index] = walk.level;
    return index << 16 | walk.slot;
  }

  // Takes all walks to their next hit together, again and again, until they end.
  FN void follow(const Agenda& agenda, Step* steps, u64 walking) {
    while (walking) {
      Step at_home[CASE_CHUNK], outside[CASE_CHUNK];
      u64 hits = 0, going_on = 0, homes = 0, others = 0;
      for (u64 at = 0; at < walking; at++) {
        u32 index = case_of(steps[at]);
        Walk walk = {slot_of(steps[at]), slots[index], levels[index]};
        bool is_hit = skip_to_hit(w, cases[index], walk);
        outside[hits] = index << 16 | walk.slot;
        steps[going_on] = outside[hits] + 1;
        hits += is_hit;
        going_on += walks_on(walk);
      }
      walking = going_on;
      for (u64 at = 0; at < hits; at++) {
        Step hit = at_home[homes] = outside[others] = outside[at];
        bool is_home = is_home_slot(cases[case_of(hit)], slot_of(hit));
        homes += is_home;
        others += !is_home;
      }
      attempt_all(home, at_home, homes,
                  [&](const Case& c, u32 slot, Attempt& to) { aim_at_home(w, c, slot, to); });
      attempt_all(social, outside, keep_possible(agenda, outside, others),
                  [&](const Case& c, u32 slot, Attempt& to) { aim_outside(agenda, c, slot, to); });
      if (greater(social.count, home.count) > CASE_CHUNK) resolve();
    }
  }

  FN u64 keep_possible(const Agenda& agenda, Step* hits, u64 count) const {
    u64 kept = 0;
    for (u64 at = 0; at < count; at++) {
      const Case& c = cases[case_of(hits[kept] = hits[at])];
      Pair pair = offered_pair(agenda[slot_of(hits[at]) - c.cohabitants], c.agent);
      kept += is_possible(pair, agenda.ceiling(c.age));
    }
    return kept;
  }

  template <class Aim> FN void attempt_all(Attempts& list, const Step* hits, u64 count, Aim aim) {
    Attempt* next = list.end();
    for (u64 at = 0; at < count; at++) {
      u32 index = case_of(hits[at]), slot = slot_of(hits[at]);
      aim(cases[index], slot, *next);
      next += is_strong_enough(w, cases[index], slot, levels[index], *next);
    }
    list.count = next - list.begin();
  }

  FN void resolve() {
    const Population& p = w.population;
    Batch<Attempt*, 2 * MOST_ATTEMPTS> met;
    Batch<Attempt*, MOST_ATTEMPTS> hopping;
    for (Attempt& attempt : social) {
      prefetch_pair(p.age, attempt.pair.agent, attempt.pair.other);
      prefetch_pair(w.prevention.cut, attempt.pair.agent, attempt.pair.other);
    }
    for (Attempt& attempt : home) hopping.push_if(attempt.hops, &attempt);
    while (hopping.count) {
      for (Attempt* attempt : hopping) prefetch(p.next + attempt->pair.other);
      hopping.keep_where([&](Attempt* attempt) { return hop(w, *attempt), attempt->hops; });
    }
    for (Attempt& attempt : home) met.push(&attempt);
    for (Attempt& attempt : social) met.push_if(takes_place(w, attempt), &attempt);
    for (Attempt* attempt : met) prefetch(p.health + attempt->pair.other);
    met.keep_where([&](Attempt* attempt) {
      return is_susceptible(shared_load(p.health + attempt->pair.other), w.day);
    });
    for (Attempt* attempt : met)
      prefetch_pair(w.tracing.release_day, attempt->pair.agent, attempt->pair.other);
    Batch<Exposure, 2 * MOST_ATTEMPTS> exposures;
    for (Attempt* attempt : met) {
      Exposure exposure = expose(w, *attempt);
      exposures.push_if(exposure != NO_EXPOSURE, exposure);
    }
    exposures.append_to(w.infections.exposures, w.counters + EXPOSED);
    social.count = home.count = 0;
  }
};

inline void step_cases(Pool& pool, const World& w, u64 items) {
  in_chunks(pool, items, CASE_CHUNK, [=](u64 begin, u64 end) {
    Case* cases = w.infections.cases + begin;
    u16 due[CASE_CHUNK], infectious[CASE_CHUNK];
    u64 dues = 0, waiting = 0;
    for (u64 at = 0; at < end - begin; at++) {
      prefetch(cases + at + 64);
      due[dues] = infectious[waiting] = at;
      dues += may_progress(w, cases[at]);
      waiting += is_infectious_on(cases[at], w.day);
    }
    Batch<Event, CASE_CHUNK> events;
    for (u64 at = 0; at < dues; at++) {
      u32 happened = progress(w, cases[due[at]]);
      events.push_if(happened, event_of(cases[due[at]], happened, w.day));
    }
    events.append_to(w.infections.events, w.counters + EVENTS);

    // A day's cases were admitted in order of agent, so a chunk holds few regions.
    Transmitter transmitter(w, cases);
    while (waiting) {
      const Agenda agenda(w, w.day, cases[infectious[0]].region);
      Step steps[CASE_CHUNK];
      u64 walking = 0, elsewhere = 0;
      for (u64 at = 0, rounds = agenda.length(); at < waiting; at++) {
        const Case& c = cases[infectious[at]];
        if (c.region != agenda.region) infectious[elsewhere++] = infectious[at];
        else steps[walking++] = transmitter.start(infectious[at], rounds);
      }
      waiting = elsewhere;
      transmitter.follow(agenda, steps, walking);
    }
    transmitter.resolve();
  });
}

// On one thread and in order, so that kept_cases may be the list itself.
inline void drop_finished(Pool&, const World& w, u64 items) {
  const Case* cases = w.infections.cases;
  Case* kept = w.infections.kept_cases;
  for (u64 at = 0, day = w.day; at < items; at++) {
    bool goes_on = outlasts(cases[at], day);
    *kept = cases[at];
    kept += goes_on;
  }
  w.counters[KEPT_CASES] = kept - w.infections.kept_cases;
}

inline void seed_cases(Pool& pool, const World& w, u64 items) {
  each_item(pool, items, 4096, [=](u64 index) {
    if (Exposure exposure = seed_case(w, index); exposure != NO_EXPOSURE)
      w.infections.exposures[atomic_add(w.counters + EXPOSED, 1)] = exposure;
  });
}

inline void admit_cases(Pool& pool, const World& w, u64 items) {
  in_chunks(pool, items, 128, [=](u64 begin, u64 end) {
    const Population& p = w.population;
    for (u64 position = begin; position < end; position++) {
      u32 agent = agent_of(admitted(w, position));
      prefetch(p.health + agent);
      prefetch(p.next + agent);
      prefetch(p.age + agent);
      prefetch(p.cohabitants + agent);
    }
    for (u64 position = begin; position < end; position++) {
      u32 infector = claim_infector(p.health[agent_of(admitted(w, position))]);
      if (infector == NOBODY) continue;
      prefetch(p.health + infector);
      prefetch(p.age + infector);
    }
    for (u64 position = begin; position < end; position++) admit(w, position);
  });
}
