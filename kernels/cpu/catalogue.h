// Every routine that Python can launch on the CPU, by name.
#pragma once
#include <map>
#include <string>

#include "../agents/host/ledger.h"
#include "../agents/host/wards.h"
#include "../common/draws.h"
#include "../equations/reactions.h"
#include "../equations/school.h"
#include "app.h"
#include "cases.h"
#include "counting.h"
#include "places.h"
#include "population.h"
#include "tracing.h"

typedef double FourDoubles __attribute__((vector_size(32)));

inline void integrate(Pool& pool, const Reactions& n, u64 items) {
  typedef Integrator<FourDoubles, 4> Lanes;
  constexpr int WIDTH = Lanes::WIDTH;
  in_chunks(pool, items, 2 * WIDTH, [=](u64 begin, u64 end) {
    std::vector<double> memory((scratch_rows(n) + 1) * WIDTH);
    double* aligned = memory.data() + (-(uintptr_t)memory.data() % 64) / sizeof(double);
    for (u64 first = begin; first < end; first += WIDTH) Lanes(n, first, aligned, WIDTH).run();
  });
}

struct Routine {
  size_t argument_bytes;
  std::function<void(Pool&, const void* arguments, u64 items)> run;
};

template <class Arguments> Routine driven(void (*driver)(Pool&, const Arguments&, u64)) {
  return {sizeof(Arguments), [=](Pool& pool, const void* arguments, u64 items) {
            driver(pool, *(const Arguments*)arguments, items);
          }};
}

// A plain loop over items, in chunks of the given size.
#define LOOP(Arguments, chunk, call)                                \
  driven<Arguments>([](Pool& pool, const Arguments& w, u64 items) { \
    each_item(pool, items, chunk, [=](u64 item) { call; });         \
  })

constexpr u64 SERIAL = 1ull << 62;

inline const std::map<std::string, Routine>& catalogue() {
  static const std::map<std::string, Routine> routines = {
      {"draw_ages", driven(draw_ages)},
      {"seat_households", driven(seat_households)},
      {"draw_adherences", LOOP(World, 16384, draw_adherence(w.prevention, w.seed, item))},
      {"draw_rounds",
       LOOP(World, SERIAL, draw_round(w.contacts, w.population, w.seed, w.day, item))},
      {"draw_immunity", driven(draw_immunity)},
      {"protect_roster", LOOP(World, 16384, protect(w.vaccination, w.day, w.roster[item]))},
      {"move_patients", LOOP(World, 16384, move_patient(w, item))},
      {"record_deaths", LOOP(World, 16384, record_death(w, w.roster[item]))},
      {"quarantine_roster",
       LOOP(World, 16384, quarantine(w.tracing, w.population, w.day, w.roster[item]))},
      {"list_samples", LOOP(World, 16384, list_sample(w, item))},
      {"survey_samples", LOOP(World, 256, survey_contacts(w, item))},
      {"run_schools", LOOP(School, 8, run_school(w, item))},
      {"seed_cases", driven(seed_cases)},
      {"step_cases", driven(step_cases)},
      {"drop_finished", driven(drop_finished)},
      {"admit_cases", driven(admit_cases)},
      {"trace", driven(trace)},
      {"collect_found", driven(collect_found)},
      {"count_quarantined", driven(count_quarantined)},
      {"refresh_reaches", driven(refresh_reaches)},
      {"warn_users", driven(warn_users)},
      {"count_avoided", driven(count_avoided)},
      {"count_direct", driven(count_contacts<DirectCount>)},
      {"count_indirect", driven(count_contacts<IndirectCount>)},
      {"step_places", driven(step_places)},
      {"count_absent", driven(count_absent)},
      {"send_groups_home", LOOP(World, 16384, send_home(w.places, item))},
      {"trace_in_places",
       LOOP(World, 512,
            trace_places(w, w.roster_offset + item / w.tracing.window, item % w.tracing.window))},
      {"count_direct_in_place", LOOP(World, 4096, count_in_place<DirectCount>(w, item))},
      {"count_indirect_in_place", LOOP(World, 4096, count_in_place<IndirectCount>(w, item))},
      {"take_samples", driven(take_samples)},
      {"note_cases", LOOP(World, 16384, note_case(w, w.infections.cases[item]))},
      {"note_diagnoses", LOOP(World, 16384, note_diagnosis(w.testing, w.roster[item], w.day))},
      {"isolate_positives", LOOP(World, 16384, isolate_positive(w, w.roster[item]))},
      {"release_negatives", LOOP(World, 16384, release_negative(w, w.roster[item]))},
      {"integrate", driven(integrate)},
      // The host's own work, whichever back end runs the model.
      {"draw_words", LOOP(Draws, SERIAL, draw_words(w, item))},
      {"sort_by_class",
       driven<Seating>([](Pool&, const Seating& s, u64 items) { sort_by_class(s, items); })},
      {"book_infections", LOOP(Ledger, SERIAL, book_infection(w, item))},
      {"ward_round",
       driven<Wards>([](Pool&, const Wards& w, u64 items) { do_ward_round(w, items); })},
      {"book_events", LOOP(Ledger, SERIAL, book_event(w, item))},
  };
  return routines;
}
