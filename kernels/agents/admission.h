// Turns an exposure into an episode: latency, infectiousness, symptoms, death and immunity.
#pragma once
#include "world.h"

FN Exposure admitted(const World& w, u32 position) {
  return w.infections.exposures[w.infections.exposure_offset + position];
}

FN u32 household_of(const Infections& infections, Exposure exposure, u32 episode) {
  if (episode) return infections.households[agent_of(exposure)];
  if (infections.households) infections.households[agent_of(exposure)] = (u32)exposure;
  return (u32)exposure;
}

// One item per exposure. The host has sorted them, which fixes the order of the rows.
FN void admit(const World& w, u32 position, const CourseDraws& draws) {
  const Population& p = w.population;
  const Infections& infections = w.infections;
  u32 agent = agent_of(admitted(w, position)), row_number = infections.row_offset + position;
  u64 claim = p.health[agent];
  u32 episode = episodes_of(claim), age = age_of(p, agent);
  u32 hour = w.day * HOURS + claim_hour(claim);
  u32 variant = claim_variant(claim);
  u8 region = (u8)region_of(p, agent);
  u32 risk_left = severe_risk_left(w.vaccination, w.seed, w.day, agent, variant);
  Course c = course_of(w.disease, draws, age, hour, variant, risk_left);
  Patient patient;
  patient.agent = agent, patient.row = row_number;
  patient.age = (u8)age, patient.region = region, patient.variant = (u8)variant;
  bool is_patient = w.hospital.patients && c.symptomatic &&
                    plan_care(w.hospital, w.seed, episode, c.start + w.detection.onset_hours,
                              draws.death, risk_left, c, patient);
  u32 waning_day = susceptible_again(w.disease, c.last_day, draws.immunity);
  c.susceptible_day = greater(waning_day, only_if(c.fatal, NEVER));
  patient.susceptible_day = (u16)c.susceptible_day;
  if (is_patient) w.hospital.patients[atomic_add(w.counters + PATIENTS, 1)] = patient;
  p.health[agent] =
      settled(c.fatal, c.fatal ? c.last_day : c.susceptible_day, row_number, episode + 1);

  if (w.testing.standing) w.testing.standing[agent] &= ~DIAGNOSED_BIT;

  u8 flags = (u8)(c.symptomatic * SYMPTOMATIC | c.fatal * FATAL | (episode ? REINFECTION : 0) |
                  variant << VARIANT_SHIFT);
  u8 case_flags = (u8)(flags & ~only_if(is_patient, FATAL));  // the wards see to those deaths
  infections.cases[infections.case_offset + position] = {
      agent,
      p.next[agent],
      c.key,
      c.start,
      (u16)c.duration,
      c.strength,
      isolates_after(w.detection, agent, c.symptomatic),
      (u8)age,
      p.cohabitants[agent],
      region,
      case_flags};

  Row row = {};
  row.agent = agent;
  row.infector = claim_infector(claim);
  row.infector_row = NOBODY;
  row.household = household_of(infections, admitted(w, position), episode);
  row.hour = hour;
  row.latency = (u16)(c.start - hour);
  row.duration = (u16)c.duration;
  row.susceptible_day = (u16)c.susceptible_day;
  row.escaped_day = (u16)remember(w.immunity, w.day, agent, variant, c);
  row.age = (u8)age;
  row.infector_age = 255;
  row.region = region;
  row.setting = (u8)claim_setting(claim);
  row.flags = flags;
  if (row.infector != NOBODY) {
    row.infector_row = row_of(p.health[row.infector]);
    row.infector_day = (u16)day_of_row(infections, w.day, row.infector_row);
    row.infector_age = (u8)age_of(p, row.infector);
    row.infector_region = (u8)region_of(p, row.infector);
  }
  infections.rows[position] = row;
}
