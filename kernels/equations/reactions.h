// Integrates a table of mass-action reactions for many parameter sets at once. Each set has its
// own clock and step size, and only + - * / and sqrt are used, so neither its neighbours nor the
// back end change its bits.
#pragma once
#include "../common/portable.h"

constexpr u32 SOLVED = 0;
constexpr u32 TOO_STIFF = 1;
constexpr u32 DIVERGED = 2;
constexpr u32 WENT_NEGATIVE = 3;
constexpr u32 STAGES = 7;

// A slot is a compartment or, after those, a sum of compartments. Lists are stored end to end,
// with a `_start` array of offsets.
struct Reactions {
  u32 sets;
  u32 compartments;
  u32 sums;
  u32 terms;
  u32 stops;
  u32 watched;  // the slot whose peak is tracked
  u32 max_steps;
  u32 launch;        // on the GPU: how many launches came before this one
  u32 launch_steps;  // and how many steps it may take
  double euler_step;  // 0 for Dormand-Prince
  double tolerance;
  u32* sum_start;
  u32* sum_member;
  u32* factor_start;  // a term's flow is its coefficient times these slots
  u32* factor;
  i32* divisor;       // and over this one, unless it is -1
  u32* change_start;  // a compartment's slope is the sum of amount times flow
  u32* change_term;
  double* change_amount;
  double* coefficient;  // [period][term][set]
  double* stop_time;
  u32* stop_period;  // in force up to this stop
  i32* stop_record;  // where the state at this stop goes, or -1
  double* initial;   // [compartment][set]
  double* negligible;  // [set]: below this, errors count as absolute
  double* record;      // [record][compartment][set]
  double* peak;        // [value, time][set]
  u32* status;
  double* time_reached;
  // On the GPU only, where these carry each set from one launch to the next.
  double* scratch;  // [row][set]
  u32* next_stop;
  u32* steps_taken;
  double* next_step;
};

FN u32 scratch_rows(const Reactions& n) {
  return (2 + STAGES) * n.compartments + n.sums + 2 * n.terms;
}

#define EACH_PACK UNROLLED for (int p = 0; p < PACKS; p++)

// Sets side by side, in PACKS of type Pack: one double on a GPU, a few vectors on a CPU.
template <class Pack, int PACKS> struct Integrator {
  static constexpr int WIDTH = PACKS * sizeof(Pack) / sizeof(double);
  const Reactions& n;
  double* scratch;
  u64 stride;
  u32 set[WIDTH], status[WIDTH], steps[WIDTH];
  alignas(Pack) double step[WIDTH], negligible[WIDTH], error[WIDTH];
  double time[WIDTH], wanted_step[WIDTH], peak[WIDTH], peak_time[WIDTH];

  static FN Pack* packs(double* lanes) { return (Pack*)lanes; }

  FN double* row(u32 index) const { return scratch + index * stride; }
  FN double* trial(u32 slot) const { return row(slot); }
  FN double* state(u32 i) const { return row(n.compartments + n.sums + i); }
  FN double* slope(u32 stage, u32 i) const { return state((1 + stage) * n.compartments + i); }
  FN double* coefficient(u32 term) const { return slope(STAGES, term); }
  FN double* flow(u32 term) const { return coefficient(n.terms + term); }

  FN Integrator(const Reactions& reactions, u32 first_set, double* memory, u64 row_stride)
      : n(reactions), scratch(memory), stride(row_stride) {
    for (int lane = 0; lane < WIDTH; lane++) {
      set[lane] = lesser(first_set + lane, n.sets - 1);
      negligible[lane] = n.negligible[set[lane]];
    }
  }

  FN void start() {
    for (int lane = 0; lane < WIDTH; lane++) {
      status[lane] = SOLVED;
      steps[lane] = 0;
      time[lane] = peak_time[lane] = n.stop_time[0];
      wanted_step[lane] = (n.stop_time[n.stops - 1] - n.stop_time[0]) * 1e-4;
      for (u32 i = 0; i < n.compartments; i++)
        state(i)[lane] = n.initial[(u64)i * n.sets + set[lane]];
      peak[lane] = watched(state(0), lane);
    }
  }

  FN double watched(const double* rows, int lane) const {
    if (n.watched < n.compartments) return rows[n.watched * stride + lane];
    u32 sum = n.watched - n.compartments;
    double total = 0;
    for (u32 k = n.sum_start[sum]; k < n.sum_start[sum + 1]; k++)
      total += rows[n.sum_member[k] * stride + lane];
    return total;
  }

  // The slopes at the trial state.
  FN void evaluate(u32 stage) {
    for (u32 sum = 0; sum < n.sums; sum++) {
      Pack total[PACKS] = {};
      for (u32 k = n.sum_start[sum]; k < n.sum_start[sum + 1]; k++)
        EACH_PACK total[p] += packs(trial(n.sum_member[k]))[p];
      EACH_PACK packs(trial(n.compartments + sum))[p] = total[p];
    }
    for (u32 term = 0; term < n.terms; term++) {
      Pack product[PACKS];
      EACH_PACK product[p] = packs(coefficient(term))[p];
      for (u32 k = n.factor_start[term]; k < n.factor_start[term + 1]; k++)
        EACH_PACK product[p] *= packs(trial(n.factor[k]))[p];
      if (n.divisor[term] >= 0)  // an empty population has no flow, rather than 0 / 0
        EACH_PACK product[p] /= product[p] == 0 ? Pack{} + 1 : packs(trial(n.divisor[term]))[p];
      EACH_PACK packs(flow(term))[p] = product[p];
    }
    for (u32 i = 0; i < n.compartments; i++) {
      Pack total[PACKS] = {};
      for (u32 k = n.change_start[i]; k < n.change_start[i + 1]; k++)
        EACH_PACK total[p] += n.change_amount[k] * packs(flow(n.change_term[k]))[p];
      EACH_PACK packs(slope(stage, i))[p] = total[p];
    }
  }

  FN void enter_period(u32 period) {
    for (u32 term = 0; term < n.terms; term++)
      for (int lane = 0; lane < WIDTH; lane++)
        coefficient(term)[lane] =
            n.coefficient[((u64)period * n.terms + term) * n.sets + set[lane]];
    for (u32 i = 0; i < n.compartments; i++) EACH_PACK packs(trial(i))[p] = packs(state(i))[p];
    evaluate(0);
  }

  // The step times a weighted sum of a compartment's first slopes.
  template <int COUNT> FN void change_along(u32 i, const double (&weight)[COUNT], Pack (&total)[PACKS]) {
    EACH_PACK total[p] = Pack{};
    UNROLLED for (int stage = 0; stage < COUNT; stage++)
      EACH_PACK total[p] += weight[stage] * packs(slope(stage, i))[p];
    EACH_PACK total[p] *= packs(step)[p];
  }

  template <int COUNT> FN void advance(const double (&weight)[COUNT]) {
    for (u32 i = 0; i < n.compartments; i++) {
      Pack change[PACKS];
      change_along(i, weight, change);
      EACH_PACK {
        Pack value = packs(state(i))[p] + change[p];
        packs(trial(i))[p] = value * value < 1e-150 ? Pack{} : value;  // keeps clear of subnormals
      }
    }
  }

  // The trial state for a stage of Dormand and Prince (1980).
  FN void advance_to(u32 stage) {
    switch (stage) {
      case 1: return advance({1. / 5});
      case 2: return advance({3. / 40, 9. / 40});
      case 3: return advance({44. / 45, -56. / 15, 32. / 9});
      case 4: return advance({19372. / 6561, -25360. / 2187, 64448. / 6561, -212. / 729});
      case 5: return advance({9017. / 3168, -355. / 33, 46732. / 5247, 49. / 176, -5103. / 18656});
      default: return advance({35. / 384, 0., 500. / 1113, 125. / 192, -2187. / 6784, 11. / 84});
    }
  }

  // One step. Leaves its largest error, as a share of that allowed.
  FN void try_dormand_prince() {
#ifndef __CUDACC__  // where a copy of `evaluate` for each stage only makes compiling slow
    UNROLLED
#endif
    for (u32 stage = 1; stage < STAGES; stage++) {
      advance_to(stage);
      evaluate(stage);
    }
    for (u32 i = 0; i < n.compartments; i++) {
      Pack gap[PACKS];
      change_along(i, {71. / 57600, 0., -71. / 16695, 71. / 1920, -17253. / 339200, 22. / 525, -1. / 40}, gap);
      EACH_PACK {
        Pack before = packs(state(i))[p], after = packs(trial(i))[p];
        Pack size = after > before ? after : before;
        size = (size < 0 ? -size : size) + packs(negligible)[p];
        Pack share = (gap[p] < 0 ? -gap[p] : gap[p]) / (n.tolerance * size);
        share = share < 1e30 ? share : Pack{} + 1e30;  // NaN counts as huge
        packs(error)[p] = share > packs(error)[p] ? share : packs(error)[p];
      }
    }
  }

  // Within a Dormand-Prince step, the peak is that of the cubic through both ends and slopes.
  FN void track_peak(int lane) {
    double end = watched(trial(0), lane), best = end, share = 1;
    double rise = step[lane] * watched(slope(0, 0), lane);
    double fall = step[lane] * watched(slope(STAGES - 1, 0), lane);
    if (n.euler_step == 0 && rise > 0 && fall < 0) {
      double begin = watched(state(0), lane);
      double square = 3 * (end - begin) - 2 * rise - fall, cube = 2 * (begin - end) + rise + fall;
      share = rise / (sqrt(greater(square * square - 3 * cube * rise, 0.)) - square);
      best = begin + share * (rise + share * (square + share * cube));
    }
    if (best > peak[lane]) {
      peak[lane] = best;
      peak_time[lane] = time[lane] + share * step[lane];
    }
  }

  // A step across a new peak is retaken shorter, until the cubic's error is negligible.
  FN bool strides_over_peak(int lane) const {
    double rise = step[lane] * watched(slope(0, 0), lane);
    double fall = step[lane] * watched(slope(STAGES - 1, 0), lane);
    double bound = watched(state(0), lane) + rise;
    return rise > 0 && fall < 0 && bound > peak[lane] && rise - fall > 1e-5 * fabs(bound);
  }

  FN void accept(int lane, double stop) {
    track_peak(lane);
    time[lane] = step[lane] == stop - time[lane] ? stop : time[lane] + step[lane];
    double far_below_zero = -1e3 * negligible[lane];
    for (u32 i = 0; i < n.compartments; i++) {
      double value = state(i)[lane] = trial(i)[lane];
      slope(0, i)[lane] = slope(STAGES - 1, i)[lane];
      if (!(fabs(value) < 1e60)) status[lane] = DIVERGED;
      else if (value < far_below_zero && status[lane] == SOLVED) status[lane] = WENT_NEGATIVE;
    }
  }

  FN void resize_step(int lane) {
    // error^(-3/16) stands in for the usual power -1/5, because only sqrt is exact everywhere.
    double eighth_root = sqrt(sqrt(sqrt(greater(error[lane], 1e-10))));
    double growth = lesser(greater(0.9 / (eighth_root * sqrt(eighth_root)), 0.2), 5.);
    bool cut_short = error[lane] <= 1 && step[lane] < wanted_step[lane];
    if (!cut_short) wanted_step[lane] = step[lane] * growth;
    if (status[lane] != SOLVED) return;
    if (time[lane] + wanted_step[lane] == time[lane]) status[lane] = DIVERGED;
    else if (!cut_short && ++steps[lane] > n.max_steps) status[lane] = TOO_STIFF;
  }

  // False once every set has reached the stop or failed.
  FN bool take_step(double stop) {
    bool moving = false, euler = n.euler_step > 0;
    for (int lane = 0; lane < WIDTH; lane++) {
      double left = status[lane] == SOLVED ? stop - time[lane] : 0;
      double wanted = euler ? n.euler_step : wanted_step[lane];
      step[lane] = left < wanted * (1 + 1e-6) ? left : wanted;
      moving |= step[lane] > 0;
    }
    if (!moving) return false;
    EACH_PACK packs(error)[p] = Pack{};
    if (euler) {
      advance({1.});
      evaluate(STAGES - 1);
    } else {
      try_dormand_prince();
    }
    for (int lane = 0; lane < WIDTH; lane++) {
      if (!(step[lane] > 0)) continue;
      if (!euler && error[lane] <= 1 && strides_over_peak(lane)) error[lane] = 1e3;
      if (error[lane] <= 1) accept(lane, stop);
      if (!euler) resize_step(lane);
    }
    return true;
  }

  // Goes on from a stop, for at most this many steps. Returns the stop that is still ahead.
  // A pause comes after a period is entered, so `entered` is true on going on from one.
  FN u32 proceed(u32 stop, bool entered, u64 allowed) {
    for (; stop < n.stops; stop++, entered = false) {
      if (!entered && (stop == 0 || n.stop_period[stop] != n.stop_period[stop - 1]))
        enter_period(n.stop_period[stop]);
      do {
        if (!allowed--) return stop;
      } while (take_step(n.stop_time[stop]));
      if (n.stop_record[stop] < 0) continue;
      for (u32 i = 0; i < n.compartments; i++)
        for (int lane = 0; lane < WIDTH; lane++)
          n.record[((u64)n.stop_record[stop] * n.compartments + i) * n.sets + set[lane]] =
              state(i)[lane];
    }
    return stop;
  }

  FN void report() const {
    for (int lane = 0; lane < WIDTH; lane++) {
      n.peak[set[lane]] = peak[lane];
      n.peak[n.sets + set[lane]] = peak_time[lane];
      n.status[set[lane]] = status[lane];
      n.time_reached[set[lane]] = time[lane];
    }
  }

  FN void run() {
    start();
    proceed(0, false, ~0ull);
    report();
  }

  // A display's watchdog ends a long launch, so a GPU takes one set through many short ones.
  FN void run_one_launch() {
    u32 own = set[0];
    if (n.launch == 0) {
      start();
    } else {
      peak[0] = n.peak[own];
      peak_time[0] = n.peak[n.sets + own];
      status[0] = n.status[own];
      time[0] = n.time_reached[own];
      steps[0] = n.steps_taken[own];
      wanted_step[0] = n.next_step[own];
    }
    n.next_stop[own] = proceed(n.launch ? n.next_stop[own] : 0, n.launch > 0, n.launch_steps);
    n.steps_taken[own] = steps[0];
    n.next_step[own] = wanted_step[0];
    report();
  }
};
