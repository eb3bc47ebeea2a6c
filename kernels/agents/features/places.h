// Lasting groups. Each member has a seat, the seats of a group are neighbours, and so are the
// groups of a larger unit. A round mirrors each group or unit about a pivot of its own.
#pragma once
#include "contacts.h"

constexpr u32 STAFF_BIT = 0x80000000;  // in Places.seat_of

struct Seat {
  u32 agent;
  u32 group;
};

// Ranges of seats.
struct Group {
  u32 first;
  u32 size;
  u32 unit_first;
  u32 unit_size;
};

// A group is at home from the first day, up to but not on the last.
struct Closure {
  u32 group;
  u32 earlier;  // its closure before, or 0
  u16 first_day;
  u16 end_day;
};

// One kind of place, in one region, on one day. It has no rounds while it is shut.
struct PlacePlan {
  u32 group_rounds;
  u32 rounds;  // those, and then the unit's
  u32 group_acceptance;
  u32 unit_acceptance;
  u32 attendance;
  u32 gain;  // multiplies the chance of transmitting, out of 2^16
  u32 is_open;
};

struct Places {
  u32* seat_of;  // [kind][agent], or NOBODY
  Seat* seats;
  Group* groups;
  PlacePlan* plans;     // [day][region][kind]
  u32* keys;            // by kind
  u32* recall;          // by kind
  u32* absent;          // [day][region][kind]
  Closure* closures;    // from 1
  u32* latest_closure;  // by group, or 0. Null until a group is sent home
  u32 kinds;
  u32 size;   // of the population
  u32 kind;   // for kernels launched once a kind
  u32 first;  // seat or closure of a launch
};

FN u32 seat_of(const Places& p, u32 kind, u32 agent) {
  return p.seat_of[(u64)kind * p.size + agent];
}

// `slot` is of a day and region.
FN const PlacePlan& plan_of(const Places& p, u32 slot, u32 kind) {
  return p.plans[slot * p.kinds + kind];
}

// One fixed draw, so the same people stay at home each day.
FN bool attends(const Places& p, u32 kind, const PlacePlan& plan, u32 agent) {
  return happens(keyed_hash(agent, ~p.keys[kind], p.keys[kind] >> 1), plan.attendance);
}

FN bool is_sent_home(const Places& p, u32 group, u32 day) {
  if (!p.latest_closure) return false;
  for (u32 at = p.latest_closure[group]; at; at = p.closures[at].earlier)
    if (p.closures[at].first_day <= day) return day < p.closures[at].end_day;
  return false;
}

FN void send_home(const Places& p, u32 index) {
  p.latest_closure[p.closures[p.first + index].group] = p.first + index;
}

// The two meet if the draw, which both sides share, is below the chance.
struct PlaceOffer {
  u32 other_seat, draw, chance;
};

FN PlaceOffer place_offer(const Places& p, u32 kind, const PlacePlan& plan, const Group& group,
                          u32 seat, u32 day, u32 round) {
  bool in_unit = round >= plan.group_rounds;
  u32 first = in_unit ? group.unit_first : group.first;
  u32 size = in_unit ? group.unit_size : group.size;
  u32 key = keyed_hash(day << 12 | round, p.keys[kind], ~p.keys[kind]);
  u32 pivot = scaled(keyed_hash(first, key, p.keys[kind] + key), size);
  u32 other = first + mirrored(seat - first, pivot, size);
  // One offer in `size` is of oneself, which the acceptance makes up for.
  u32 chance = in_unit ? plan.unit_acceptance : plan.group_acceptance;
  chance += chance / greater(size - 1, 1u);
  return {other, keyed_hash(lesser(seat, other), ~key, key), only_if(other != seat, chance)};
}

FN u32 hour_in_places(u32 round) { return 8 + round % 9; }
