// CPU drivers for cases and tracing. They work in stages over small batches, and prefetch what
// the next stage reads, because in a large population every partner is a cache miss.
#pragma once
#include "../course.h"
#include "../survey.h"
#include "../tracing.h"
#include "../transmission.h"
#include "loops.h"

constexpr u32 CASE_CHUNK = 512;

struct Transmitter {
  const World& w;
  Batch<Attempt, 128> attempts;
  Batch<u32, 128> exposed;

  FN Transmitter(const World& world) : w(world) {}

  FN void draw_attempts(const Case& c) {
    Agenda agenda(w, w.day, c.region);
    u32 level = skip_level(w, c);
    for_each_hit(w, c, c.cohabitants + agenda.length(), level, [&](u32 slot, u32 luck) {
      attempts.keep_spare_if(make_attempt(agenda, c, level, slot, luck, attempts.spare()));
      if (attempts.full()) resolve();
    });
  }

  FN void resolve() {
    Batch<Attempt*, 128> social, home, met;
    for (Attempt& attempt : attempts) {
      social.push_if(attempt.round, &attempt);
      home.push_if(!attempt.round, &attempt);
    }
    for (Attempt* attempt : home) prefetch(w.agents + attempt->pair.other);
    for (Attempt* attempt : social) {
      prefetch(w.age + attempt->pair.agent);
      prefetch(w.age + attempt->pair.other);
      if (!w.cut) continue;
      prefetch(w.cut + attempt->pair.agent);
      prefetch(w.cut + attempt->pair.other);
    }
    for (Attempt* attempt : social) met.push_if(takes_place(w, *attempt), attempt);
    for (Attempt* attempt : met) prefetch(w.agents + attempt->pair.other);
    while (u32 walking = home.count) {
      home.count = 0;
      for (u32 index = 0; index < walking; index++) {
        Attempt* attempt = home.items[index];
        met.push_if(!attempt->hops, attempt);
        home.push_if(attempt->hops, attempt);
      }
      for (Attempt* attempt : home) {
        hop(w, *attempt);
        prefetch(w.agents + attempt->pair.other);
      }
    }
    if (w.release_day)
      for (Attempt* attempt : met) {
        prefetch(w.release_day + attempt->pair.agent);
        prefetch(w.release_day + attempt->pair.other);
      }
    for (Attempt* attempt : met) exposed.push_if(expose(w, *attempt), attempt->pair.other);
    exposed.append_to(w.roster, w.counters + EXPOSED);
    attempts.count = 0;
  }
};

inline void step_cases(Machine& machine, const World& w, u64 items) {
  in_chunks(machine, items, CASE_CHUNK, [=](u64 begin, u64 end) {
    Batch<Case, CASE_CHUNK> kept;
    Batch<Event, CASE_CHUNK> events;
    Batch<const Case*, CASE_CHUNK> infectious;
    for (u64 index = begin; index < end; index++) {
      Case& c = w.cases[index];
      if (u32 happened = progress(w, c)) events.push_if(true, event_of(c, happened));
      kept.push_if(outlasts_today(w, c), c);
      infectious.push_if(is_infectious_today(w, c), &c);
    }
    kept.append_to(w.kept_cases, w.counters + KEPT_CASES);
    events.append_to(w.events, w.counters + EVENTS);
    Transmitter transmitter(w);
    for (const Case* c : infectious) transmitter.draw_attempts(*c);
    transmitter.resolve();
  });
}

inline void seed_cases(Machine& machine, const World& w, u64 items) {
  each_item(machine, items, 4096, [=](u64 index) {
    u32 agent = seeded_agent(w, index);
    if (claim(w, agent, 0, NOBODY, w.seeding)) w.roster[atomic_add(w.counters + EXPOSED, 1)] = agent;
  });
}

inline void admit_cases(Machine& machine, const World& w, u64 items) {
  in_chunks(machine, items, 128, [=](u64 begin, u64 end) {
    for (u64 position = begin; position < end; position++) {
      u32 agent = admitted_agent(w, position);
      prefetch(w.agents + agent);
      prefetch(w.age + agent);
      prefetch(w.cohabitants + agent);
    }
    for (u64 position = begin; position < end; position++) {
      u32 infector = claim_infector(w.agents[admitted_agent(w, position)].health);
      if (infector == NOBODY) continue;
      prefetch(w.agents + infector);
      prefetch(w.age + infector);
    }
    for (u64 position = begin; position < end; position++) admit(w, position);
  });
}

inline void trace(Machine& machine, const World& w, u64 items) {
  struct OpenClue {
    Clue clue;
    u32 open;
  };
  in_chunks(machine, items / (w.window + 1), 32, [=](u64 begin, u64 end) {
    Batch<OpenClue, 128> clues;
    auto follow_all = [&] {
      for (const OpenClue& each : clues) prefetch(w.age + each.clue.pair.other);
      for (const OpenClue& each : clues) follow(w, each.clue, each.open);
      clues.count = 0;
    };
    begin += w.roster_offset;
    end += w.roster_offset;
    for (u64 position = begin; position < end; position++) prefetch(w.agents + w.roster[position]);
    for (u64 position = begin; position < end; position++) {
      for (u32 days_ago = 0; days_ago < w.window; days_ago++)
        replay(w, position, days_ago, [&](const Clue& clue, u32 open) {
          clues.push_if(open, {clue, open});
          if (clues.full()) follow_all();
        });
      trace_household(w, position);
    }
    follow_all();
  });
}

inline void collect_found(Machine& machine, const World& w, u64 items) {
  in_chunks(machine, items, 32768, [=](u64 begin, u64 end) {
    Batch<u32, 1024> found;
    for (u64 first = begin; first < end; first += 64) {
      u8 marked[64] = {};
      const u16* release_day = w.release_day + first;
      i64 length = lesser<u64>(64, end - first);
      SIMD for (i64 at = 0; at < length; at++) marked[at] = release_day[at] & FOUND_BIT ? 255 : 0;
      for (u64 bits = pack_bits(marked); bits; bits &= bits - 1) {
        u32 agent = first + __builtin_ctzll(bits);
        found.push_if(take_found_mark(w, agent), agent);
        if (found.full()) found.append_to(w.roster, w.counters + FOUND);
      }
    }
    found.append_to(w.roster, w.counters + FOUND);
  });
}

inline void count_quarantined(Machine& machine, const World& w, u64 items) {
  in_chunks(machine, items, 32768, [=](u64 begin, u64 end) {
    const u16* release_day = w.release_day + w.region_first[w.region];
    const u8* age = w.age + w.region_first[w.region];
    u16 count = 0, day = w.day;  // a chunk is short enough for 16-bit lanes
    for (u64 at = begin; at < end; at++) count += is_quarantined(release_day[at], age[at], day);
    atomic_add(tally_of(w, QUARANTINED), count);
  });
}
