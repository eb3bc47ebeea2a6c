// CPU drivers for cases. They work in stages over small batches: nearly every test is a coin toss,
// which a branch would mispredict, and in a large population every partner is a cache miss.
#pragma once
#include "../agents/admission.h"
#include "../agents/transmission.h"
#include "lanes.h"

constexpr u32 CASE_CHUNK = 512;
constexpr u32 MOST_ATTEMPTS = 2 * CASE_CHUNK;

// A case's place in its chunk, above a slot of its walk. One word is cheap to list.
typedef u32 Step;
FN u32 case_of(Step step) { return step >> 16; }
FN u32 slot_of(Step step) { return step & 0xFFFF; }

typedef Batch<Attempt, MOST_ATTEMPTS + 1> Attempts;

// The walks that go on, as lists that vectors can take.
struct Walks {
  u64 count = 0;
  u32 step[CASE_CHUNK + LANES], key[CASE_CHUNK + LANES], agent[CASE_CHUNK + LANES];
  u32 bounds[CASE_CHUNK + LANES];  // level << 16 | slots

  FN void add(u32 index, const Case& c, Walk walk) {
    step[count] = index << 16 | walk.slot;
    key[count] = c.key;
    agent[count] = c.agent;
    bounds[count++] = walk.level << 16 | walk.slots;
  }

  // Takes each to its next hit. Lists those, and returns their number.
  FN u64 advance(const World& w, Step* hits) {
    u32 missed[CASE_CHUNK], is_hit[CASE_CHUNK], goes_on[CASE_CHUNK];
    i64 padded = (count + LANES - 1) / LANES * LANES;
    for (u32* list : {step, key, agent, bounds}) store_lanes(list + count, Lanes{});
    SIMD for (i64 at = 0; at < padded; at++) missed[at] =
        skip_draw(w.day, key[at], agent[at], slot_of(step[at]));
    for (u64 at = 0; at < count; at++) missed[at] = slots_missed(w, bounds[at] >> 16, missed[at]);
    SIMD for (i64 at = 0; at < padded; at++) {
      Walk walk = {slot_of(step[at]), bounds[at] & 0xFFFF, 0};
      is_hit[at] = skip(walk, lesser(missed[at], SKIP_SPAN));
      step[at] = case_of(step[at]) << 16 | walk.slot;
      goes_on[at] = walks_on(walk);
    }
    u64 hit_count = count = 0;
    for (i64 at = 0; at < padded; at += LANES) {
      Selection hit(SignedLanes{}, (SignedLanes)load_lanes(is_hit + at));
      Selection kept(SignedLanes{}, (SignedLanes)load_lanes(goes_on + at));
      hit.copy(hits + hit_count, load_lanes(step + at));
      kept.copy(step + count, load_lanes(step + at) + 1);
      for (u32* list : {key, agent, bounds}) kept.copy(list + count, load_lanes(list + at));
      hit_count += hit.count;
      count += kept.count;
    }
    return hit_count;
  }
};

// What one chunk's cases do to others.
struct Transmitter {
  const World& w;
  const Case* cases;
  Walks walks;
  u16 levels[CASE_CHUNK];
  u32 ceilings[AGES];
  Attempts social, home;

  FN Transmitter(const World& world, const Case* chunk) : w(world), cases(chunk) {}

  FN void start(u32 index, u32 rounds) {
    Walk walk = start_walk(w, cases[index], rounds);
    levels[index] = walk.level;
    walks.add(index, cases[index], walk);
  }

  // Takes all walks to their next hit together, again and again, until they end.
  FN void follow(const Agenda& agenda) {
    for (u32 age = 0; age < AGES; age++) ceilings[age] = agenda.ceiling(age);
    while (walks.count) {
      Step at_home[CASE_CHUNK], outside[CASE_CHUNK + LANES];
      u64 hits = walks.advance(w, outside), homes = 0, others = 0;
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

  // Leaves out most hits whose pairs do not meet. Those across regions are too few to screen.
  FN u64 keep_possible(const Agenda& agenda, Step* hits, i64 count) const {
    constexpr u32 ROOM = CASE_CHUNK + LANES;
    u32 agent[ROOM], ceiling[ROOM], pivot[ROOM], key[ROOM], other_key[ROOM], possible[ROOM];
    for (i64 at = 0; at < count; at++) {
      const Case& c = cases[case_of(hits[at])];
      u32 index = slot_of(hits[at]) - c.cohabitants;
      const Round& round = agenda.local[only_if(index < agenda.plan.rounds, index)];
      possible[at] = index >= agenda.plan.rounds;
      agent[at] = c.agent;
      ceiling[at] = ceilings[c.age];
      pivot[at] = round.pivot;
      key[at] = round.key;
      other_key[at] = round.other_key;
    }
    i64 padded = (count + LANES - 1) / LANES * LANES;
    for (u32* list : {agent, ceiling, pivot, key, other_key, possible})
      store_lanes(list + count, Lanes{});
    u32 first = agenda.local->first, size = agenda.local->size, kept = 0;
    SIMD for (i64 at = 0; at < padded; at++) {
      Round round = {first, size, pivot[at], key[at], other_key[at], 0, false};
      possible[at] |= is_possible(offered_pair(round, agent[at]), ceiling[at]);
    }
    store_lanes(possible + count, Lanes{});
    for (i64 at = 0; at < padded; at += LANES) {
      Selection some(SignedLanes{}, (SignedLanes)load_lanes(possible + at));
      some.copy(hits + kept, load_lanes(hits + at));
      kept += some.count;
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
    for (Attempt* attempt : met) {
      prefetch(p.health + attempt->pair.other);
      if (w.immunity.past) prefetch(w.immunity.past + attempt->pair.other);
    }
    met.keep_where([&](Attempt* attempt) { return can_catch(w, *attempt); });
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
      u64 elsewhere = 0;
      for (u64 at = 0, rounds = agenda.length(); at < waiting; at++) {
        const Case& c = cases[infectious[at]];
        if (c.region != agenda.region) infectious[elsewhere++] = infectious[at];
        else transmitter.start(infectious[at], rounds);
      }
      waiting = elsewhere;
      transmitter.follow(agenda);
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
  constexpr u32 CHUNK = 128;
  in_chunks(pool, items, CHUNK, [=](u64 begin, u64 end) {
    const Population& p = w.population;
    u32 agents[CHUNK], episodes[CHUNK];
    i64 count = end - begin;
    for (i64 at = 0; at < count; at++) {
      u32 agent = agents[at] = agent_of(admitted(w, begin + at));
      prefetch(p.health + agent);
      prefetch(p.next + agent);
      prefetch(p.age + agent);
      prefetch(p.cohabitants + agent);
    }
    for (i64 at = 0; at < count; at++) {
      u64 claim = p.health[agents[at]];
      episodes[at] = episodes_of(claim);
      if (claim_infector(claim) == NOBODY) continue;
      prefetch(p.health + claim_infector(claim));
      prefetch(p.age + claim_infector(claim));
    }
    CourseDraws draws[CHUNK];
    SIMD for (i64 at = 0; at < count; at++) draws[at] =
        course_draws(w.seed, agents[at], episodes[at]);
    for (i64 at = 0; at < count; at++) admit(w, begin + at, draws[at]);
  });
}
