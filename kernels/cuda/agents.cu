// The agent model's entry points: one thread per item, calling the shared model code.
#include "../agents/admission.h"
#include "../agents/features/households.h"
#include "../agents/sampling.h"
#include "../agents/survey.h"
#include "cases.h"
#include "counting.h"

FN u32 in_region(const World& w, u64 item) { return first_of_region(w) + (u32)item; }

KERNEL(draw_ages, World) {
  const Population& p = w.population;
  for (u32 attempt = 0; in_range && !try_age(p, item, age_draws(p, item, attempt));) attempt++;
}

KERNEL(seat_households, Seating) {
  auto seats = [&](u32 row) { return seat_shuffle(w, row); };
  auto classes = [&](u32 age_class) { return class_shuffle(w, age_class); };
  if (in_range)
    link_household(w, item,
                   [&](u32 k) { return w.by_class[place_of(w, item, k, seats, classes)]; });
}

KERNEL(draw_adherences, World) {
  if (in_range) draw_adherence(w.prevention, w.seed, item);
}
KERNEL(draw_rounds, World) {
  if (in_range) draw_round(w.contacts, w.population, w.seed, w.day, item);
}
KERNEL(draw_immunity, World) {
  u32 agent = in_region(w, item);
  block_add(w.immunity.waning + w.region,
            in_range && immunise(w.immunity, w.population, w.disease, w.seed, w.region, agent));
}
KERNEL(protect_roster, World) {
  if (in_range) protect(w.vaccination, w.day, w.roster[item]);
}
KERNEL(move_patients, World) {
  if (in_range) move_patient(w, item);
}
KERNEL(record_deaths, World) {
  if (in_range) record_death(w, w.roster[item]);
}
KERNEL(admit_cases, World) {
  if (!in_range) return;
  u32 agent = agent_of(admitted(w, item));
  admit(w, item, course_draws(w.seed, agent, episodes_of(w.population.health[agent])));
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
  Exposure exposure = in_range ? seed_case(w, item) : NO_EXPOSURE;
  u32 slot = block_add(w.counters + EXPOSED, exposure != NO_EXPOSURE);
  if (exposure != NO_EXPOSURE) w.infections.exposures[slot] = exposure;
}

KERNEL(step_cases, World) {
  Case c = {};
  u32 happened = 0;
  if (in_range) c = w.infections.cases[item];
  if (in_range && may_progress(w, c)) {
    happened = progress(w, c);
    w.infections.cases[item] = c;
  }
  u32 slot = block_add(w.counters + EVENTS, happened != 0);
  if (happened) w.infections.events[slot] = event_of(c, happened, w.day);
  transmit(w, c, in_range && is_infectious_on(c, w.day));
}

KERNEL(drop_finished, World) {
  bool kept = in_range && outlasts(w.infections.cases[item], w.day);
  u32 slot = block_add(w.counters + KEPT_CASES, kept);
  if (kept) w.infections.kept_cases[slot] = w.infections.cases[item];
}

// One item per index case and day of the window, and one more for the household.
KERNEL(trace, World) {
  if (!in_range) return;
  u32 position = w.roster_offset + item / (w.tracing.window + 1),
      days_ago = item % (w.tracing.window + 1);
  if (days_ago == w.tracing.window) return trace_household(w, position);
  u32 index_case = w.roster[position], region = region_of(w.population, index_case);
  u32 day = w.day - days_ago;
  if (days_ago > w.day || !is_replayed(w, index_case, region, day)) return;
  for_each_offer(Agenda(w, day, region), index_case, [&](const Round& round, const Pair& pair) {
    PastOffer offer = {pair, &round, day, region, position, 0};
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

template <bool RECURSIVE> FN bool warn(const World& w, u32 agent) {
  const Prevention& p = w.prevention;
  u32 contacts = 0, indirect = 0;
  for (u64 day = 0, at = agent; day < p.average_days; day++, at += p.size) {
    contacts += p.logged[at];
    if (RECURSIVE) indirect += p.indirect[at];
  }
  Warner<RECURSIVE> warner = warner_of<RECURSIVE>(w);
  return warner(agent, contacts, indirect, limits_of(w, agent, warner.planned));
}

KERNEL(warn_users, World) {
  u32 agent = in_region(w, item);
  bool warned = in_range && (w.prevention.indirect ? warn<true>(w, agent) : warn<false>(w, agent));
  block_add(tally_of(w.prevention, slot_of(w, w.day, w.region), WARNED), warned);
}

KERNEL(count_avoided, World) {
  block_add(tally_of(w.prevention, slot_of(w, w.day, w.region), AVOIDED),
            in_range ? contacts_avoided(w, avoidance_run_start(w), item) : 0);
}

KERNEL(count_direct, World) { count_contacts<DirectCount>(w, item, in_range); }
KERNEL(count_indirect, World) { count_contacts<IndirectCount>(w, item, in_range); }

KERNEL(step_places, World) {
  if (!in_range || !is_infectious_on(w.infections.cases[item], w.day)) return;
  for (u32 kind = 0; kind < w.places.kinds; kind++) {
    const Case c = visiting(w.infections.cases[item], kind);
    const PlacePlan& plan = plan_of(w.places, slot_of(w, w.day, c.region), kind);
    if (!plan.rounds || seat_of(w.places, kind, c.agent) == NOBODY) continue;
    Walk walk = start_visit(w, c, plan);
    do {
      Attempt attempt;
      if (skip(walk, slots_missed(w, walk.level, skip_draw(w.day, c.key, c.agent, walk.slot))) &&
          aim_in_place(w, c, kind, walk.slot, walk.level, attempt) &&
          find_target(w, walk.slot, attempt) && can_catch(w, attempt))
        list_exposure(w, expose(w, attempt));
    } while (walks_on(walk));
  }
}

KERNEL(count_absent, World) {
  block_add(absences_of(w), in_range && is_absent(w, plan_of_launch(w), in_region(w, item)));
}
KERNEL(send_groups_home, World) {
  if (in_range) send_home(w.places, item);
}
KERNEL(trace_in_places, World) {
  if (in_range) trace_places(w, w.roster_offset + item / w.tracing.window, item % w.tracing.window);
}
KERNEL(count_direct_in_place, World) {
  if (in_range) count_in_place<DirectCount>(w, item);
}
KERNEL(count_indirect_in_place, World) {
  if (in_range) count_in_place<IndirectCount>(w, item);
}

KERNEL(take_samples, World) {
  u64 sample = in_range ? take_sample(w, item) : NO_SAMPLE;
  u32 slot = block_add(w.counters + EXPOSED, sample != NO_SAMPLE);
  if (sample != NO_SAMPLE) w.infections.exposures[slot] = sample;
}
KERNEL(note_cases, World) {
  if (in_range) note_case(w, w.infections.cases[item]);
}
KERNEL(note_diagnoses, World) {
  if (in_range) note_diagnosis(w.testing, w.roster[item], w.day);
}
KERNEL(isolate_positives, World) {
  if (in_range) isolate_positive(w, w.roster[item]);
}
KERNEL(release_negatives, World) {
  if (in_range) release_negative(w, w.roster[item]);
}
