// Which offered pairs meet, given the contact rates and the app's warnings.
#pragma once
#include "world.h"

// A day as the agents of one region see it: their own rounds, then those across regions.
struct Agenda {
  const World& w;
  u32 day, region;
  const ContactPlan &plan, &across_plan;
  const Round *local, *across;

  FN Agenda(const World& world, u32 on_day, u32 in_region)
      : w(world),
        day(on_day),
        region(in_region),
        plan(plan_of(w.contacts, day, region)),
        across_plan(plan_of(w.contacts, day, w.population.regions)),
        local(rounds_of(w.contacts, day, region)),
        across(rounds_of(w.contacts, day, w.population.regions)) {}

  FN u32 length() const { return plan.rounds + across_plan.rounds; }

  FN const Round& operator[](u32 index) const {
    return index < plan.rounds ? local[index] : across[index - plan.rounds];
  }

  // Nobody of this age meets any partner with a higher chance.
  FN u32 ceiling(u32 age) const {
    const u16* peak = w.contacts.mixing_peak;
    u32 near = accepted(peak[plan.mixing * AGE_STRIDE + age], plan.acceptance);
    if (!across_plan.rounds) return near;
    u32 far = accepted(peak[across_plan.mixing * AGE_STRIDE + age], plan.crossing);
    return greater(near, far);
  }
};

FN const AppPlan& app_plan_of(const World& w, u32 day, u32 region) {
  return w.app.plans[slot_of(w, day, region)];
}

FN bool are_warnings_on(const World& w, u32 day) {
  return w.prevention.plans && w.prevention.plans[slot_of(w, day, 0)].running;
}

// The chance that an offered pair meets. Both must be alive, and `plan` is pair.agent's.
FN u32 meeting_chance(const World& w, u32 day, const ContactPlan& plan, const Round& round,
                      const Pair& pair) {
  u32 chance = usual_chance(w.contacts, w.population, day, plan, round, pair);
  if (!are_warnings_on(w, day)) return chance;
  return despite_warnings(chance, cut_on(w.prevention, w.day, pair.agent, day),
                          cut_on(w.prevention, w.day, pair.other, day));
}

// Calls visit(round, pair) for each round in which the agent may have met somebody.
template <class Visit> FN void for_each_offer(const Agenda& agenda, u32 agent, Visit visit) {
  u32 ceiling = agenda.ceiling(age_of(agenda.w.population, agent));
  for_each_where(
      agenda.length(),
      [&](u32 index) { return is_possible(offered_pair(agenda[index], agent), ceiling); },
      [&](u32 index) { visit(agenda[index], offered_pair(agenda[index], agent)); });
}
