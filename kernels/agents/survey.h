// True contacts of sampled agents, app users or not. Nothing here changes the epidemic.
#pragma once
#include "visits.h"

template <class Meet> FN void for_each_contact(const World& w, u32 agent, Meet meet) {
  if (!is_about(w, agent, w.day)) return;
  Agenda agenda(w, w.day, region_of(w.population, agent));
  for_each_offer(agenda, agent, [&](const Round& round, const Pair& pair) {
    if (falls_below(round, pair, meeting_chance(w, w.day, agenda.plan, round, pair)) &&
        is_about(w, pair.other, w.day))
      meet(pair.other);
  });
  for_each_place_offer(w, agent, w.day, [&](const Visit& visit, u32 other, u32 draw, u32 usual) {
    if (happens(draw, visit.despite_any_warnings(other, usual))) meet(other);
  });
}

FN void list_sample(const World& w, u32 index) {
  w.roster[index] = sampled_agent(w.seed, w.population.size, index);
}

// Indirect contacts are counted as recursive prevention counts them, but among everybody.
FN void survey_contacts(const World& w, u32 index) {
  u32 social = 0, indirect = 0;
  for_each_contact(w, sampled_agent(w.seed, w.population.size, index), [&](u32 contact) {
    social++;
    indirect += w.population.cohabitants[contact] - 1;
    for_each_contact(w, contact, [&](u32) { indirect++; });
  });
  w.sample.contacts[2 * (u64)index] = social;
  w.sample.contacts[2 * (u64)index + 1] = indirect;
}

// Contacts that warnings cost one of a run of agents, which starts at a new place each day.
// Agents are stored in random order, so the run is a random sample.
FN u32 contacts_avoided(const World& w, u32 run_start, u32 index) {
  u32 agent = first_of_region(w) + (run_start + index) % region_size(w.population, w.region);
  u32 avoided = 0;
  if (!is_about(w, agent, w.day)) return 0;
  Agenda agenda(w, w.day, w.region);
  const u8* cut = w.prevention.cut;
  for_each_where(
      agenda.length(), [&](u32 at) { return cut[agent] | cut[partner_of(agenda[at], agent)]; },
      [&](u32 at) {
        const Round& round = agenda[at];
        Pair pair = offered_pair(round, agent);
        u32 usual = usual_chance(w.contacts, w.population, w.day, agenda.plan, round, pair);
        u32 warned = despite_warnings(usual, cut[agent], cut[pair.other]);
        avoided += falls_below(round, pair, usual) & !falls_below(round, pair, warned) &
                   (pair.other != agent) & is_about(w, pair.other, w.day);
      });
  for_each_place_offer(w, agent, w.day, [&](const Visit& visit, u32 other, u32 draw, u32 usual) {
    avoided += !happens(draw, visit.despite_any_warnings(other, usual));
  });
  return avoided;
}

FN u32 avoidance_run_start(const World& w) {
  return scaled(philox(w.seed, FOR_SAMPLE, w.day, w.region, 0).a,
                region_size(w.population, w.region));
}
