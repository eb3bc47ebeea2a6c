// Who has the app.
#pragma once
#include "../../common/random.h"
#include "../constants.h"

struct AppPlan {
  u32 adoption;
  u32 logging;
};

struct App {
  u32 key;
  u32 other_key;
  AppPlan* plans;  // [day][region]
};

// One fixed draw per agent, so the users at a lower adoption are among those at a higher one.
FN bool has_app(const App& app, u32 agent, const AppPlan& plan) {
  return happens(keyed_hash(agent, app.key, app.other_key), plan.adoption);
}
