// Turns an exposure into an episode: latency, infectiousness, symptoms, death and immunity.
#pragma once
#include "population.h"

FN u32 day_of_row(const World& w, u32 row) {
  u32 first = 0;
  for (u32 length = w.day; length > 1; length -= length / 2)
    first += only_if(row >= w.first_row[first + length / 2], length / 2);
  return first;
}

FN u32 admitted_agent(const World& w, u32 position) { return w.roster[w.roster_offset + position]; }

// One item per exposed agent, in the host's sorted roster, which fixes the order of the rows.
FN void admit(const World& w, u32 position) {
  u32 agent = admitted_agent(w, position), row_number = w.row_offset + position;
  Agent& record = w.agents[agent];
  u64 exposure = record.health;
  u32 episode = episodes_of(exposure), age = age_of(w, agent);
  Words course = philox(w.seed, FOR_COURSE, agent, episode, 0);
  Words outcome = philox(w.seed, FOR_OUTCOME, agent, episode, 0);

  u32 hour = w.day * HOURS + claim_hour(exposure);
  // Nobody infects on their day of infection, which makes a day one parallel step.
  u32 start = greater(hour + draw_index(w.latency_cdf, w.latency_length, course.a),
                      (w.day + 1) * HOURS);
  u32 duration = draw_index(w.duration_cdf, w.duration_length, course.b);
  u16 strength = w.strength_value[draw_index(w.strength_cdf, w.strength_length, course.c)];
  bool symptomatic = happens(outcome.a, w.symptom_chance[age]);
  bool fatal = symptomatic & happens(outcome.b, w.death_chance[age]);
  u32 last_day = (start + duration) / HOURS, susceptible_day = NEVER;
  if (w.immunity_cdf && !fatal) {
    u32 immune_days = draw_index(w.immunity_cdf, w.immunity_length, outcome.c);
    susceptible_day = lesser(last_day + immune_days, NEVER);
  }
  record.health = settled(fatal, fatal ? last_day : susceptible_day, row_number, episode + 1);

  u8 flags = (u8)(symptomatic * SYMPTOMATIC | fatal * FATAL | (episode ? REINFECTION : 0));
  u8 region = (u8)region_of(w, agent);
  u16 isolated_after = (u16)(symptomatic && w.self_isolation ? w.onset_hours : 0xFFFF);
  w.cases[w.case_offset + position] = {agent,    record.next,    course.d, start, (u16)duration,
                                       strength, isolated_after, (u8)age,  w.cohabitants[agent],
                                       region,   flags};

  Row row = {};
  row.agent = agent;
  row.infector = claim_infector(exposure);
  row.infector_row = NOBODY;
  row.household = record.household;
  row.hour = hour;
  row.latency = (u16)(start - hour);
  row.duration = (u16)duration;
  row.susceptible_day = (u16)susceptible_day;
  row.age = (u8)age;
  row.infector_age = 255;
  row.region = region;
  row.setting = (u8)claim_setting(exposure);
  row.flags = flags;
  if (row.infector != NOBODY) {
    row.infector_row = row_of(w.agents[row.infector].health);
    row.infector_day = (u16)day_of_row(w, row.infector_row);
    row.infector_age = (u8)age_of(w, row.infector);
    row.infector_region = (u8)region_of(w, row.infector);
  }
  w.rows[position] = row;
}
