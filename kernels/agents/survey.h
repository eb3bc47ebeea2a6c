// True contacts of sampled agents, app users or not. Nothing here changes the epidemic.
#pragma once
#include "contacts.h"

template <class Visit> FN void for_each_contact(const World& w, u32 agent, Visit visit) {
  if (!is_alive(w, agent, w.day)) return;
  Agenda agenda(w, w.day, region_of(w, agent));
  for_each_offer(agenda, agent, [&](const Round& round, const Pair& pair) {
    if (falls_below(round, pair, meeting_chance(w, w.day, agenda.plan, round, pair)) &&
        is_alive(w, pair.other, w.day))
      visit(pair.other);
  });
}

FN u32 sampled_agent(const World& w, u32 index) {
  return Shuffle(philox(w.seed, FOR_SAMPLE, NOBODY, 0, 0), w.size)(index);
}

FN void list_sample(const World& w, u32 index) { w.roster[index] = sampled_agent(w, index); }

// Indirect contacts are counted as recursive prevention counts them, but among everybody.
FN void survey_contacts(const World& w, u32 index) {
  u32 social = 0, indirect = 0;
  for_each_contact(w, sampled_agent(w, index), [&](u32 contact) {
    social++;
    indirect += w.cohabitants[contact] - 1;
    for_each_contact(w, contact, [&](u32) { indirect++; });
  });
  w.survey[2 * (u64)index] = social;
  w.survey[2 * (u64)index + 1] = indirect;
}

// Contacts that warnings cost one of a run of agents, which starts at a new place each day.
// Agents are stored in random order, so the run is a random sample.
FN u32 contacts_avoided(const World& w, u32 run_start, u32 index) {
  u32 agent = w.region_first[w.region] + (run_start + index) % region_size(w, w.region);
  u32 avoided = 0;
  if (!is_alive(w, agent, w.day)) return 0;
  Agenda agenda(w, w.day, w.region);
  for_each_offer(agenda, agent, [&](const Round& round, const Pair& pair) {
    u32 usual = usual_chance(w, w.day, agenda.plan, round, pair);
    u32 warned = despite_warnings(usual, w.cut[agent], w.cut[pair.other]);
    avoided += falls_below(round, pair, usual) & !falls_below(round, pair, warned) &
               is_alive(w, pair.other, w.day);
  });
  return avoided;
}

FN u32 avoidance_run_start(const World& w) {
  return scaled(philox(w.seed, FOR_SAMPLE, w.day, w.region, 0).a, region_size(w, w.region));
}

FN u32* tally_of(const World& w, u32 column) {
  return w.tallies + ((u64)w.day * w.regions + w.region) * TALLIES + column;
}
