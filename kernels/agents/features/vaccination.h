// What a dose does.
#pragma once
#include "../../common/random.h"
#include "../constants.h"

struct Vaccination {
  u16* dose_day;         // by agent: when the latest dose began to protect
  u8* dose;              // by agent: which that was. Null unless there are later doses
  u32* protection_left;  // [dose][days since]
  u32* efficacy;         // [dose][variant]
  u32* severe_left;      // as protection_left. Null unless doses make infections milder
  u32* severe_risk;      // [dose][each variant, then any once protection has waned]
  u32 days;
  u32 variants;
  u32 all_or_nothing;
  u32 taking_effect;  // the dose of the agents in the roster
};

FN void protect(const Vaccination& v, u32 day, u32 agent) {
  v.dose_day[agent] = (u16)day;
  if (v.dose) v.dose[agent] = (u8)v.taking_effect;
}

// One draw for each agent and dose decides how long it lasts.
struct Protection {
  u32 dose, lasting, at;

  FN Protection(const Vaccination& v, u64 seed, u32 day, u32 agent)
      : dose(v.dose ? v.dose[agent] : 0),
        lasting(philox(seed, FOR_VACCINE, agent, 0, dose).a),
        at(dose * v.days + day - v.dose_day[agent]) {}

  FN bool lasts(const u32* left) const { return happens(lasting, left[at]); }
};

// A leaky vaccine draws again at each exposure.
FN bool blocks(const Vaccination& v, u64 seed, u32 day, u32 target, u32 variant, u32 exposure) {
  if (!v.dose_day || v.dose_day[target] > day) return false;
  Protection own(v, seed, day, target);
  return own.lasts(v.protection_left) &&
         happens(philox(seed, FOR_VACCINE, target, 1, v.all_or_nothing ? 0 : exposure).a,
                 v.efficacy[own.dose * v.variants + variant]);
}

// What is left of the chances of admission and death, for somebody infected today.
FN u32 severe_risk_left(const Vaccination& v, u64 seed, u32 day, u32 agent, u32 variant) {
  if (!v.severe_left || v.dose_day[agent] > day) return CERTAIN;
  Protection own(v, seed, day, agent);
  if (!own.lasts(v.severe_left)) return CERTAIN;
  return v.severe_risk[own.dose * (v.variants + 1) +
                       (own.lasts(v.protection_left) ? variant : v.variants)];
}
