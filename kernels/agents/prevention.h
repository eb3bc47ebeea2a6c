// Contact prevention: the app counts its user's contacts and warns those with too many.
#pragma once
#include "contacts.h"

FN u64 count_plane(const World& w, u32 day) { return (u64)(day % w.average_days) * w.size; }

FN void refresh_reach(const Agenda& agenda, u32 agent) {
  const World& w = agenda.w;
  u32 top_byte = both(agenda.ceiling(age_of(w, agent)), agenda.plan.logging) >> 23;
  bool counts = has_app(w, agent, agenda.plan) & !(w.age[agent] & DEAD_BIT);
  w.reach[agent] = (u8)(counts ? lesser(greater(top_byte, 1u), 255u) : 0);
}

// A cheap necessary condition for is_logged, which the CPU tests 32 pairs at a time.
FN bool within_reach(u8 top_byte, u8 reach, u8 other_reach) {
  u8 shorter = lesser(reach, other_reach);
  return (shorter != 0) & (top_byte <= shorter);
}

// For a pair within reach: they met today, and both apps noticed.
FN bool is_logged(const World& w, const Plan& plan, const Round& round, const Pair& pair) {
  u32 usual = usual_chance(w, w.day, plan, round, pair);
  u32 chance = despite_warnings(usual, w.cut[pair.agent], w.cut[pair.other]);
  return falls_below(round, pair, both(chance, plan.logging));
}

// What a logged contact adds to its partner's count. Counts saturate, in any order alike.
struct DirectCount {
  typedef u8 Total;
  static FN Total* totals(const World& w) { return w.logged + count_plane(w, w.day); }
  static FN u32 worth(const World&, const u8*, u32) { return 1; }
};

struct IndirectCount {
  typedef u16 Total;
  static FN Total* totals(const World& w) { return w.indirect + count_plane(w, w.day); }
  static FN u32 worth(const World& w, const u8* logged_today, u32 contact) {
    return logged_today[contact] - 1u + w.cohabitants[contact];
  }
};

template <class Total>
FN Total saturated(u32 count) {
  return (Total)lesser(count, (u32)(Total)~0u);
}

// These apply to sums over the days in the app's mean.
struct Limits {
  float contacts, cohabitant_term, indirect;
};

// When adoption has changed within those days, each day on which the agent had the app adds that
// day's limit: at a lower adoption the app saw fewer of the same contacts.
FN Limits uneven_limits(const World& w, u32 agent) {
  Limits sum = {0, 0, 0};
  for (u32 day = w.day - w.uneven_days; day < w.day; day++) {
    if (!has_app(w, agent, plan_of(w, day, w.region))) continue;
    const float* limit = w.daily_limits + 2 * ((u64)day * w.regions + w.region);
    sum.contacts += limit[0];
    sum.indirect += limit[1];
  }
  sum.cohabitant_term = sum.contacts * w.household_factor;
  return sum;
}

// The morning's decision for one agent, from the counts up to last night. Also clears the
// oldest day's count, whose place today's takes. The pointers are spelt out to vectorise.
template <bool RECURSIVE> struct Warner {
  const World& w;
  const u8 *reach, *adherence, *cohabitants, *yesterday;
  u8 *cut, *warned_bits, *oldest;
  u16* sum;
  const u16* indirect_yesterday;
  u16* indirect_oldest;
  u32* indirect_sum;
  Limits planned;
  u8 today_bit;

  FN Warner(const World& world) : w(world) {
    const Plan& plan = plan_of(w, w.day, w.region);
    u64 today = count_plane(w, w.day), day_before = count_plane(w, w.day + w.average_days - 1);
    reach = w.reach;
    adherence = w.adherence;
    cohabitants = w.cohabitants;
    cut = w.cut;
    warned_bits = w.warned_bits + warned_plane(w, w.day);
    today_bit = (u8)(1 << w.day % 8);
    yesterday = w.logged + day_before;
    oldest = w.logged + today;
    sum = w.logged_sum;
    indirect_yesterday = RECURSIVE ? w.indirect + day_before : nullptr;
    indirect_oldest = RECURSIVE ? w.indirect + today : nullptr;
    indirect_sum = w.indirect_sum;
    planned = {plan.contact_limit, plan.cohabitant_term, plan.indirect_limit};
  }

  FN bool operator()(i64 agent, Limits limit) const {
    i32 contacts = sum[agent] + yesterday[agent];
    sum[agent] = (u16)(contacts - oldest[agent]);
    oldest[agent] = 0;
    bool too_many =
        (float)contacts + (float)cohabitants[agent] * limit.cohabitant_term > limit.contacts;
    if (RECURSIVE) {
      i32 indirect = indirect_sum[agent] + indirect_yesterday[agent];
      indirect_sum[agent] = indirect - indirect_oldest[agent];
      indirect_oldest[agent] = 0;
      too_many |= (float)indirect > limit.indirect;
    }
    bool warned = too_many & (reach[agent] != 0);
    u8 all_if_warned = (u8)-(i32)warned;
    cut[agent] = adherence[agent] & all_if_warned;
    warned_bits[agent] = (u8)((warned_bits[agent] & ~today_bit) | (today_bit & all_if_warned));
    return warned;
  }

  FN bool operator()(u32 agent) const {
    return (*this)(agent, w.uneven_days ? uneven_limits(w, agent) : planned);
  }
};
