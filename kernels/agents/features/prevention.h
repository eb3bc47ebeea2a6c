// The app's warnings, and how users respond. ../counting.h counts their contacts.
#pragma once
#include "app.h"
#include "population.h"

constexpr u32 PAIR_TILE = 2048;
constexpr u32 SPARE_TILES = 5;

// Columns of Prevention.tallies.
constexpr u32 WARNED = 0;
constexpr u32 AVOIDED = 1;
constexpr u32 WARNING_TALLIES = 2;

// One region's day. The limits apply to sums over the days in the app's mean.
struct WarningPlan {
  u32 running;
  float contact_limit;
  float cohabitant_term;
  float indirect_limit;
};

struct Prevention {
  WarningPlan* plans;   // [day][region]
  float* daily_limits;  // [day][region][direct, indirect]
  u32* tallies;         // [day][region][column]
  u32* adherence_cdf;
  u32 size;     // of the population
  u32 history;  // days of warned_bits
  u32 average_days;
  u32 uneven_days;  // the days in the app's mean if adoption changed within them, else 0
  float household_factor;

  // By agent.
  u8* reach;          // 0 unless a living user; else a bound on the top byte of a logging chance
  u8* adherence;      // share of contacts given up when warned, out of 256
  u8* cut;            // today's share: adherence if warned, else 0
  u8* warned_bits;    // [history / 8][agent]
  u8* logged;         // [average_days][agent]
  u16* indirect;      // [average_days][agent]
  u64* logged_pairs;  // optional, on the CPU: saves deciding today's pairs twice
};

FN void draw_adherence(const Prevention& p, u64 seed, u32 agent) {
  u32 draw = philox(seed, FOR_ADHERENCE, agent, 0, 0).a;
  p.adherence[agent] = (u8)draw_index(p.adherence_cdf, 256, draw);
}

FN u32* tally_of(const Prevention& p, u32 slot, u32 column) {
  return p.tallies + slot * WARNING_TALLIES + column;
}

FN u64 count_plane(const Prevention& p, u32 day) { return (u64)(day % p.average_days) * p.size; }
FN u64 warned_plane(const Prevention& p, u32 day) { return (u64)(day % p.history / 8) * p.size; }

// The share of contacts that an agent gave up on a day within the history, out of 256.
FN u32 cut_on(const Prevention& p, u32 today, u32 agent, u32 day) {
  if (day == today) return p.cut[agent];
  return only_if(p.warned_bits[warned_plane(p, day) + agent] >> day % 8 & 1, p.adherence[agent]);
}

FN u32 despite_warnings(u32 chance, u32 cut, u32 other_cut) {
  return (u32)((u64)chance * ((256 - cut) * (256 - other_cut)) >> 16);
}

struct Limits {
  float contacts, cohabitant_term, indirect;
};

// When adoption has changed within the app's mean, each day on which the agent had the app adds
// that day's limit: at a lower adoption the app saw fewer of the same contacts.
FN Limits uneven_limits(const Prevention& p, const App& app, u32 regions, u32 slot, u32 agent) {
  Limits sum = {0, 0, 0};
  for (u32 past = slot - p.uneven_days * regions; past < slot; past += regions) {
    if (!has_app(app, agent, app.plans[past])) continue;
    sum.contacts += p.daily_limits[2 * past];
    sum.indirect += p.daily_limits[2 * past + 1];
  }
  sum.cohabitant_term = sum.contacts * p.household_factor;
  return sum;
}

// The morning's decision for one agent, from its counts summed over the days up to last night.
// Also clears the oldest day's count, whose place today's takes. The pointers are spelt out to
// vectorise.
template <bool RECURSIVE> struct Warner {
  const u8 *reach, *adherence, *cohabitants;
  u8 *cut, *warned_bits, *oldest;
  u16* indirect_oldest;
  Limits planned;
  u8 today_bit;

  FN Warner(const Prevention& p, const Population& population, u32 day, u32 slot) {
    const WarningPlan& plan = p.plans[slot];
    reach = p.reach;
    adherence = p.adherence;
    cohabitants = population.cohabitants;
    cut = p.cut;
    warned_bits = p.warned_bits + warned_plane(p, day);
    today_bit = (u8)(1 << day % 8);
    oldest = p.logged + count_plane(p, day);
    indirect_oldest = RECURSIVE ? p.indirect + count_plane(p, day) : nullptr;
    planned = {plan.contact_limit, plan.cohabitant_term, plan.indirect_limit};
  }

  FN bool operator()(i64 agent, i32 contacts, i32 indirect, Limits limit) const {
    oldest[agent] = 0;
    bool too_many =
        (float)contacts + (float)cohabitants[agent] * limit.cohabitant_term > limit.contacts;
    if (RECURSIVE) {
      indirect_oldest[agent] = 0;
      too_many |= (float)indirect > limit.indirect;
    }
    bool warned = too_many & (reach[agent] != 0);
    u8 all_if_warned = (u8) - (i32)warned;
    cut[agent] = adherence[agent] & all_if_warned;
    warned_bits[agent] = (u8)((warned_bits[agent] & ~today_bit) | (today_bit & all_if_warned));
    return warned;
  }
};
