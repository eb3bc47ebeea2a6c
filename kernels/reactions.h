// Integrates a table of mass-action reactions for many parameter sets at once. Each set has its
// own clock and step size, and only + - * / and sqrt are used, so neither its neighbours nor the
// back end change its bits.
#pragma once
#include "portable.h"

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
  double* failure_time;
  double* scratch;  // [row][set], on the GPU only
};

FN u32 scratch_rows(const Reactions& n) {
  return (2 + STAGES) * n.compartments + n.sums + 2 * n.terms;
}

#define EACH_LANE SIMD for (int lane = 0; lane < WIDTH; lane++)

// WIDTH sets side by side: one per thread on a GPU, a few vectors' worth on a CPU.
template <int WIDTH> struct Integrator {
  const Reactions& n;
  double* scratch;
  u64 stride;
  u32 set[WIDTH], status[WIDTH], steps[WIDTH];
  double time[WIDTH], wanted_step[WIDTH], step[WIDTH], peak[WIDTH], peak_time[WIDTH];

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
      double total[WIDTH] = {};
      for (u32 k = n.sum_start[sum]; k < n.sum_start[sum + 1]; k++) {
        const double* member = trial(n.sum_member[k]);
        EACH_LANE total[lane] += member[lane];
      }
      double* out = trial(n.compartments + sum);
      EACH_LANE out[lane] = total[lane];
    }
    for (u32 term = 0; term < n.terms; term++) {
      double product[WIDTH];
      const double* rate = coefficient(term);
      EACH_LANE product[lane] = rate[lane];
      for (u32 k = n.factor_start[term]; k < n.factor_start[term + 1]; k++) {
        const double* factor = trial(n.factor[k]);
        EACH_LANE product[lane] *= factor[lane];
      }
      if (n.divisor[term] >= 0) {
        const double* divisor = trial(n.divisor[term]);
        // An empty population has no flow, rather than 0 / 0.
        EACH_LANE product[lane] /= product[lane] == 0 ? 1 : divisor[lane];
      }
      double* out = flow(term);
      EACH_LANE out[lane] = product[lane];
    }
    for (u32 i = 0; i < n.compartments; i++) {
      double total[WIDTH] = {};
      for (u32 k = n.change_start[i]; k < n.change_start[i + 1]; k++) {
        const double* source = flow(n.change_term[k]);
        double amount = n.change_amount[k];
        EACH_LANE total[lane] += amount * source[lane];
      }
      double* out = slope(stage, i);
      EACH_LANE out[lane] = total[lane];
    }
  }

  FN void enter_period(u32 period) {
    for (u32 term = 0; term < n.terms; term++)
      for (int lane = 0; lane < WIDTH; lane++)
        coefficient(term)[lane] =
            n.coefficient[((u64)period * n.terms + term) * n.sets + set[lane]];
    for (u32 i = 0; i < n.compartments; i++) EACH_LANE trial(i)[lane] = state(i)[lane];
    evaluate(0);
  }

  // Moves the trial state along a weighted sum of the first slopes.
  template <int COUNT> FN void advance(const double (&weight)[COUNT]) {
    for (u32 i = 0; i < n.compartments; i++) {
      double total[WIDTH] = {};
      for (int stage = 0; stage < COUNT; stage++) {
        const double* source = slope(stage, i);
        EACH_LANE total[lane] += weight[stage] * source[lane];
      }
      const double* from = state(i);
      double* out = trial(i);
      EACH_LANE {
        double value = from[lane] + step[lane] * total[lane];
        out[lane] = fabs(value) < 1e-75 ? 0 : value;  // keeps clear of subnormal numbers
      }
    }
  }

  // One step of Dormand and Prince (1980). Gives the largest error, as a share of that allowed.
  FN void try_dormand_prince(double (&error)[WIDTH]) {
    advance({1. / 5});
    evaluate(1);
    advance({3. / 40, 9. / 40});
    evaluate(2);
    advance({44. / 45, -56. / 15, 32. / 9});
    evaluate(3);
    advance({19372. / 6561, -25360. / 2187, 64448. / 6561, -212. / 729});
    evaluate(4);
    advance({9017. / 3168, -355. / 33, 46732. / 5247, 49. / 176, -5103. / 18656});
    evaluate(5);
    advance({35. / 384, 0., 500. / 1113, 125. / 192, -2187. / 6784, 11. / 84});
    evaluate(6);
    double negligible[WIDTH];
    for (int lane = 0; lane < WIDTH; lane++) negligible[lane] = n.negligible[set[lane]];
    for (u32 i = 0; i < n.compartments; i++) EACH_LANE {
      double gap = 71. / 57600 * slope(0, i)[lane] - 71. / 16695 * slope(2, i)[lane] +
                   71. / 1920 * slope(3, i)[lane] - 17253. / 339200 * slope(4, i)[lane] +
                   22. / 525 * slope(5, i)[lane] - 1. / 40 * slope(6, i)[lane];
      double size = greater(fabs(state(i)[lane]), fabs(trial(i)[lane])) + negligible[lane];
      double share = fabs(gap * step[lane]) / (n.tolerance * size);
      error[lane] = greater(error[lane], share < 1e30 ? share : 1e30);  // NaN counts as huge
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
    double far_below_zero = -1e3 * n.negligible[set[lane]];
    for (u32 i = 0; i < n.compartments; i++) {
      double value = state(i)[lane] = trial(i)[lane];
      slope(0, i)[lane] = slope(STAGES - 1, i)[lane];
      if (!(fabs(value) < 1e60)) status[lane] = DIVERGED;
      else if (value < far_below_zero && status[lane] == SOLVED) status[lane] = WENT_NEGATIVE;
    }
  }

  FN void resize_step(int lane, double error) {
    // error^(-3/16) stands in for the usual power -1/5, because only sqrt is exact everywhere.
    double eighth_root = sqrt(sqrt(sqrt(greater(error, 1e-10))));
    double growth = lesser(greater(0.9 / (eighth_root * sqrt(eighth_root)), 0.2), 5.);
    bool cut_short = error <= 1 && step[lane] < wanted_step[lane];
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
    double error[WIDTH] = {};
    if (euler) {
      advance({1.});
      evaluate(STAGES - 1);
    } else {
      try_dormand_prince(error);
    }
    for (int lane = 0; lane < WIDTH; lane++) {
      if (!(step[lane] > 0)) continue;
      if (!euler && error[lane] <= 1 && strides_over_peak(lane)) error[lane] = 1e3;
      if (error[lane] <= 1) accept(lane, stop);
      if (!euler) resize_step(lane, error[lane]);
    }
    return true;
  }

  FN void run() {
    for (u32 stop = 0; stop < n.stops; stop++) {
      if (stop == 0 || n.stop_period[stop] != n.stop_period[stop - 1])
        enter_period(n.stop_period[stop]);
      while (take_step(n.stop_time[stop])) {
      }
      if (n.stop_record[stop] < 0) continue;
      for (u32 i = 0; i < n.compartments; i++)
        for (int lane = 0; lane < WIDTH; lane++)
          n.record[((u64)n.stop_record[stop] * n.compartments + i) * n.sets + set[lane]] =
              state(i)[lane];
    }
    for (int lane = 0; lane < WIDTH; lane++) {
      n.peak[set[lane]] = peak[lane];
      n.peak[n.sets + set[lane]] = peak_time[lane];
      n.status[set[lane]] = status[lane];
      n.failure_time[set[lane]] = time[lane];
    }
  }
};
