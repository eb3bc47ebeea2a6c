// CPU drivers for cases and tracing. They work in stages over small batches, and prefetch what
// the next stage reads, because in a large population every partner is a cache miss.
#pragma once
#include "../agents/admission.h"
#include "../agents/replay.h"
#include "../agents/survey.h"
#include "../agents/transmission.h"
#include "loops.h"

constexpr u32 CASE_CHUNK = 512;

template <class T> FN void prefetch_pair(const T* by_agent, const Pair& pair) {
  if (!by_agent) return;
  prefetch(by_agent + pair.agent);
  prefetch(by_agent + pair.other);
}

struct Transmitter {
  const World& w;
  Batch<Attempt, 2 * CASE_CHUNK> attempts;

  FN Transmitter(const World& world) : w(world) {}

  // Takes all walks to their next hit together, again and again, until they end.
  FN void follow(const Agenda& agenda, Batch<Walk, CASE_CHUNK>& walks) {
    bool long_walks = false;
    for (const Walk& walk : walks) long_walks |= walk.slots > SKIP_SPAN;
    Batch<Walk, CASE_CHUNK> missed;
    while (walks.count) {
      for (Walk& walk : walks) draw_skip(w, walk);
      missed.count = 0;
      if (long_walks)
        walks.each_where(
            [&](const Walk& walk) {
              return (walk.slot + SKIP_SPAN < walk.slots) & !hits_in_span(w, walk);
            },
            [&](const Walk& walk) { missed.push(walk); });
      walks.keep_where([&](const Walk& walk) { return hits_in_span(w, walk); });
      for (Walk& walk : walks) walk.slot = slot_hit(w, walk);
      make_attempts(agenda, walks);
      for (Walk& walk : walks) walk.slot++;
      for (Walk& walk : missed) {
        walk.slot += SKIP_SPAN;
        walks.push(walk);
      }
    }
  }

  FN void make_attempts(const Agenda& agenda, Batch<Walk, CASE_CHUNK>& hits) {
    Attempt aimed[CASE_CHUNK];
    Batch<u32, CASE_CHUNK> possible;
    for_each_where(
        hits.count,
        [&](u32 at) { return aim(agenda, *hits.items[at].c, hits.items[at].slot, aimed[at]); },
        [&](u32 at) { possible.push(at); });
    possible.each_where([&](u32 at) { return is_strong_enough(w, hits.items[at], aimed[at]); },
                        [&](u32 at) { attempts.push(aimed[at]); });
    if (attempts.count > CASE_CHUNK) resolve();
  }

  FN void resolve() {
    Batch<Attempt*, 2 * CASE_CHUNK> met, home;
    attempts.each_where([](Attempt& attempt) { return !attempt.round; },
                        [&](Attempt& attempt) {
                          prefetch(w.population.agents + attempt.pair.other);
                          home.push(&attempt);
                        });
    attempts.each_where([](Attempt& attempt) { return attempt.round; },
                        [&](Attempt& attempt) {
                          prefetch_pair(w.population.age, attempt.pair);
                          prefetch_pair(w.prevention.cut, attempt.pair);
                          met.push(&attempt);
                        });
    met.keep_where([&](Attempt* attempt) { return takes_place(w, *attempt); });
    for (Attempt* attempt : met) prefetch(w.population.agents + attempt->pair.other);
    for (Attempt* attempt : home) met.push(attempt);
    for (Attempt* attempt : met) prefetch_pair(w.tracing.release_day, attempt->pair);
    while (home.count) {
      home.keep_where([](Attempt* attempt) { return attempt->hops; });
      for (Attempt* attempt : home) {
        hop(w, *attempt);
        prefetch(w.population.agents + attempt->pair.other);
      }
    }
    met.keep_where([&](Attempt* attempt) {
      return is_susceptible(shared_load(&w.population.agents[attempt->pair.other].health), w.day);
    });
    Batch<u32, 2 * CASE_CHUNK> exposed;
    met.each_where([&](Attempt* attempt) { return expose(w, *attempt); },
                   [&](Attempt* attempt) { exposed.push(attempt->pair.other); });
    exposed.append_to(w.roster, w.counters + EXPOSED);
    attempts.count = 0;
  }
};

inline void step_cases(Pool& pool, const World& w, u64 items) {
  in_chunks(pool, items, CASE_CHUNK, [=](u64 begin, u64 end) {
    Case* cases = w.infections.cases + begin;
    u32 count = end - begin;
    for (u32 at = 0; at < count; at += 2) prefetch(cases + at);
    Batch<Event, CASE_CHUNK> events;
    for_each_where(
        count, [&](u32 at) { return may_progress(w, cases[at]); },
        [&](u32 at) {
          if (u32 happened = progress(w, cases[at])) events.push(event_of(cases[at], happened));
        });
    events.append_to(w.infections.events, w.counters + EVENTS);

    Batch<Case, CASE_CHUNK> kept;
    for_each_where(
        count, [&](u32 at) { return outlasts(cases[at], w.day); },
        [&](u32 at) { kept.push(cases[at]); });
    kept.append_to(w.infections.kept_cases, w.counters + KEPT_CASES);

    // A day's cases were admitted in order of agent, so a chunk holds few regions.
    Batch<const Case*, CASE_CHUNK> infectious;
    for_each_where(
        count, [&](u32 at) { return is_infectious_on(cases[at], w.day); },
        [&](u32 at) { infectious.push(cases + at); });
    Transmitter transmitter(w);
    while (infectious.count) {
      Agenda agenda(w, w.day, infectious.items[0]->region);
      Batch<Walk, CASE_CHUNK> walks;
      u32 elsewhere = 0, rounds = agenda.length();
      for (const Case* c : infectious) {
        if (c->region == agenda.region) walks.push(start_walk(w, *c, rounds));
        else infectious.items[elsewhere++] = c;
      }
      infectious.count = elsewhere;
      transmitter.follow(agenda, walks);
    }
    transmitter.resolve();
  });
}

inline void seed_cases(Pool& pool, const World& w, u64 items) {
  each_item(pool, items, 4096, [=](u64 index) {
    u32 agent;
    if (seed_case(w, index, agent)) w.roster[atomic_add(w.counters + EXPOSED, 1)] = agent;
  });
}

inline void admit_cases(Pool& pool, const World& w, u64 items) {
  in_chunks(pool, items, 128, [=](u64 begin, u64 end) {
    for (u64 position = begin; position < end; position++) {
      u32 agent = admitted_agent(w, position);
      prefetch(w.population.agents + agent);
      prefetch(w.population.age + agent);
      prefetch(w.population.cohabitants + agent);
    }
    for (u64 position = begin; position < end; position++) {
      u32 infector = claim_infector(w.population.agents[admitted_agent(w, position)].health);
      if (infector == NOBODY) continue;
      prefetch(w.population.agents + infector);
      prefetch(w.population.age + infector);
    }
    for (u64 position = begin; position < end; position++) admit(w, position);
  });
}

inline void trace(Pool& pool, const World& w, u64 items) {
  in_chunks(pool, items / (w.tracing.window + 1), 32, [=](u64 begin, u64 end) {
    Batch<PastOffer, 256> offers;
    auto follow_all = [&] {
      offers.keep_where([&](PastOffer& offer) { return offer.open = methods_open(w, offer); });
      for (const PastOffer& offer : offers) prefetch(w.population.age + offer.pair.other);
      offers.keep_where([&](const PastOffer& offer) { return may_have_met(w, offer); });
      for (const PastOffer& offer : offers) {
        prefetch(w.tracing.release_day + offer.pair.other);
        if (!are_warnings_on(w, offer.day)) continue;
        prefetch_pair(w.prevention.adherence, offer.pair);
        prefetch_pair(w.prevention.warned_bits + warned_plane(w.prevention, offer.day), offer.pair);
      }
      for (const PastOffer& offer : offers) follow(w, offer);
      offers.count = 0;
    };
    begin += w.roster_offset;
    end += w.roster_offset;
    for (u64 position = begin; position < end; position++)
      prefetch(w.population.agents + w.roster[position]);
    for (u64 position = begin; position < end; position++) {
      for (u32 days_ago = 0; days_ago < w.tracing.window; days_ago++)
        replay(w, position, days_ago, [&](const PastOffer& offer) {
          offers.push(offer);
          if (offers.full()) follow_all();
        });
      trace_household(w, position);
    }
    follow_all();
  });
}

inline void collect_found(Pool& pool, const World& w, u64 items) {
  in_chunks(pool, items, 32768, [=](u64 begin, u64 end) {
    Batch<u32, 1024> found;
    for (u64 first = begin; first < end; first += 64) {
      u8 marked[64] = {};
      const u16* release_day = w.tracing.release_day + first;
      i64 length = lesser<u64>(64, end - first);
      SIMD for (i64 at = 0; at < length; at++) marked[at] = release_day[at] & FOUND_BIT ? 255 : 0;
      for (u64 bits = pack_bits(marked); bits; bits &= bits - 1) {
        u32 agent = first + lowest_bit(bits);
        if (take_found_mark(w.tracing, agent)) found.push(agent);
        if (found.full()) found.append_to(w.roster, w.counters + FOUND);
      }
    }
    found.append_to(w.roster, w.counters + FOUND);
  });
}

inline void count_quarantined(Pool& pool, const World& w, u64 items) {
  in_chunks(pool, items, 32768, [=](u64 begin, u64 end) {
    const u16* release_day = w.tracing.release_day + first_of_region(w);
    const u8* age = w.population.age + first_of_region(w);
    u16 count = 0, day = w.day;  // a chunk is short enough for 16-bit lanes
    for (u64 at = begin; at < end; at++) count += is_quarantined(release_day[at], age[at], day);
    atomic_add(w.tracing.quarantined + slot_of(w, w.day, w.region), count);
  });
}
