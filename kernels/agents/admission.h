// Turns an exposure into an episode: latency, infectiousness, symptoms, death and immunity.
#pragma once
#include "world.h"

FN u32 admitted_agent(const World& w, u32 position) { return w.roster[w.roster_offset + position]; }

// One item per exposed agent, in the host's sorted roster, which fixes the order of the rows.
FN void admit(const World& w, u32 position) {
  const Population& p = w.population;
  const Infections& infections = w.infections;
  u32 agent = admitted_agent(w, position), row_number = infections.row_offset + position;
  Agent& record = p.agents[agent];
  u64 exposure = record.health;
  u32 episode = episodes_of(exposure), age = age_of(p, agent);
  u32 hour = w.day * HOURS + claim_hour(exposure);
  Course c = draw_course(w.disease, w.seed, agent, episode, age, hour);
  record.health =
      settled(c.fatal, c.fatal ? c.last_day : c.susceptible_day, row_number, episode + 1);

  u8 flags = (u8)(c.symptomatic * SYMPTOMATIC | c.fatal * FATAL | (episode ? REINFECTION : 0));
  u8 region = (u8)region_of(p, agent);
  infections.cases[infections.case_offset + position] = {agent,
                                                         record.next,
                                                         c.key,
                                                         c.start,
                                                         (u16)c.duration,
                                                         c.strength,
                                                         isolates_after(w.detection, c.symptomatic),
                                                         (u8)age,
                                                         p.cohabitants[agent],
                                                         region,
                                                         flags};

  Row row = {};
  row.agent = agent;
  row.infector = claim_infector(exposure);
  row.infector_row = NOBODY;
  row.household = record.household;
  row.hour = hour;
  row.latency = (u16)(c.start - hour);
  row.duration = (u16)c.duration;
  row.susceptible_day = (u16)c.susceptible_day;
  row.age = (u8)age;
  row.infector_age = 255;
  row.region = region;
  row.setting = (u8)claim_setting(exposure);
  row.flags = flags;
  if (row.infector != NOBODY) {
    row.infector_row = row_of(p.agents[row.infector].health);
    row.infector_day = (u16)day_of_row(infections, w.day, row.infector_row);
    row.infector_age = (u8)age_of(p, row.infector);
    row.infector_region = (u8)region_of(p, row.infector);
  }
  infections.rows[position] = row;
}
