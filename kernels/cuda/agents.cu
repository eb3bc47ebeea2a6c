// The agent model's entry points: one thread per item, calling the shared model code.
#include "../agents/admission.h"
#include "../agents/counting.h"
#include "../agents/replay.h"
#include "../agents/survey.h"
#include "../agents/transmission.h"
#include "kernel.h"

FN u32 in_region(const World& w, u64 item) { return first_of_region(w) + (u32)item; }

KERNEL(draw_ages, World) {
  for (u32 attempt = 0; in_range && !try_age(w.population, w.seed, item, attempt);) attempt++;
}

KERNEL(draw_adherences, World) {
  if (in_range) draw_adherence(w.prevention, w.seed, item);
}
KERNEL(draw_rounds, World) {
  if (in_range) draw_round(w.contacts, w.population, w.seed, w.day, item);
}
KERNEL(mark_today, World) {
  if (in_range) mark_with_today(w, item);
}
KERNEL(admit_cases, World) {
  if (in_range) admit(w, item);
}
KERNEL(quarantine_roster, World) {
  if (in_range) quarantine(w.tracing, w.population, w.day, w.roster[item]);
}
KERNEL(list_samples, World) {
  if (in_range) list_sample(w, item);
}
KERNEL(survey_samples, World) {
  if (in_range) survey_contacts(w, item);
}

KERNEL(seed_cases, World) {
  u32 agent = 0;
  bool exposed = in_range && seed_case(w, item, agent);
  u32 slot = block_add(w.counters + EXPOSED, exposed);
  if (exposed) w.roster[slot] = agent;
}

FN void transmit(const World& w, const Case& c) {
  Agenda agenda(w, w.day, c.region);
  for (Walk walk = start_walk(w, c, agenda.length()); walk.slot < walk.slots; walk.slot++) {
    draw_skip(w, walk);
    if (!hits_in_span(w, walk)) {
      walk.slot += SKIP_SPAN - 1;
      continue;
    }
    walk.slot = slot_hit(w, walk);
    Attempt attempt;
    if (!aim(agenda, c, walk.slot, attempt) || !is_strong_enough(w, walk, attempt)) continue;
    if (attempt.round && !takes_place(w, attempt)) continue;
    while (attempt.hops) hop(w, attempt);
    if (expose(w, attempt)) w.roster[atomic_add(w.counters + EXPOSED, 1)] = attempt.pair.other;
  }
}

KERNEL(step_cases, World) {
  Case c = {};
  u32 happened = 0;
  if (in_range) {
    c = w.infections.cases[item];
    happened = progress(w, c);
    if (is_infectious_on(c, w.day)) transmit(w, c);
  }
  bool kept = in_range && outlasts(c, w.day);
  u32 slot = block_add(w.counters + KEPT_CASES, kept);
  if (kept) w.infections.kept_cases[slot] = c;
  slot = block_add(w.counters + EVENTS, happened != 0);
  if (happened) w.infections.events[slot] = event_of(c, happened);
}

// One item per index case and day of the window, and one more for the household.
KERNEL(trace, World) {
  if (!in_range) return;
  u32 position = w.roster_offset + item / (w.tracing.window + 1),
      days_ago = item % (w.tracing.window + 1);
  if (days_ago == w.tracing.window) return trace_household(w, position);
  replay(w, position, days_ago, [&](PastOffer offer) {
    offer.open = methods_open(w, offer);
    if (offer.open && may_have_met(w, offer)) follow(w, offer);
  });
}

KERNEL(collect_found, World) {
  bool found = in_range && take_found_mark(w.tracing, item);
  u32 slot = block_add(w.counters + FOUND, found);
  if (found) w.roster[slot] = item;
}

KERNEL(count_quarantined, World) {
  u32 agent = in_region(w, item);
  block_add(
      w.tracing.quarantined + slot_of(w, w.day, w.region),
      in_range && is_quarantined(w.tracing.release_day[agent], w.population.age[agent], w.day));
}

KERNEL(refresh_reaches, World) {
  if (in_range) refresh_reach(Agenda(w, w.day, w.region), in_region(w, item));
}

KERNEL(warn_users, World) {
  u32 agent = in_region(w, item);
  bool warned = in_range && (w.prevention.indirect ? warn(w, warner_of<true>(w), agent)
                                                   : warn(w, warner_of<false>(w), agent));
  block_add(tally_of(w.prevention, slot_of(w, w.day, w.region), WARNED), warned);
}

KERNEL(count_avoided, World) {
  block_add(tally_of(w.prevention, slot_of(w, w.day, w.region), AVOIDED),
            in_range ? contacts_avoided(w, avoidance_run_start(w), item) : 0);
}

// Each agent counts for itself: no atomics, and neighbouring threads read neighbouring partners.
template <class Count> FN void count_contacts(const World& w, u32 agent) {
  u8 reach = w.prevention.reach[agent];
  if (!reach) return;
  Agenda agenda(w, w.day, region_of(w.population, agent));
  const u8* logged_today = DirectCount::totals(w);
  u32 total = 0;
  for (u32 index = 0; index < agenda.length(); index++) {
    const Round& round = agenda[index];
    Pair pair = offered_pair(round, agent);
    if (pair.other != agent && within_reach(pair.top_byte, reach, w.prevention.reach[pair.other]) &&
        is_logged(w, agenda.region, round, pair))
      total += Count::worth(w, logged_today, pair.other);
  }
  Count::totals(w)[agent] = saturated<typename Count::Total>(total);
}

KERNEL(count_direct, World) {
  if (in_range) count_contacts<DirectCount>(w, item);
}
KERNEL(count_indirect, World) {
  if (in_range) count_contacts<IndirectCount>(w, item);
}
