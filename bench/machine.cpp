// This machine's limits for one thread, as JSON.
#include <sys/mman.h>

#include <chrono>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>

template <class Work> double best_seconds(Work work) {
  double best = 1e9;
  for (int attempt = 0; attempt < 7; attempt++) {
    auto began = std::chrono::steady_clock::now();
    work();
    std::chrono::duration<double> took = std::chrono::steady_clock::now() - began;
    if (took.count() < best) best = took.count();
  }
  return best;
}

int main() {
  const uint64_t WORDS = 1 << 25, STEPS = 20000000;
  uint64_t* memory = (uint64_t*)aligned_alloc(1 << 21, 8 * WORDS);
  madvise(memory, 8 * WORDS, MADV_HUGEPAGE);  // as NumPy does
  memset(memory, 1, 8 * WORDS);

  double adding = best_seconds([&] {
    uint64_t a = 0, b = 0, c = 0, d = 0, e = 0, f = 0;
    for (uint64_t step = 0; step < STEPS; step++) {
#pragma GCC unroll 8
      for (int again = 0; again < 8; again++) {  // 48 independent additions a step
        a += step, b += step, c += step, d += step, e += step, f += step;
        asm volatile("" : "+r"(a), "+r"(b), "+r"(c), "+r"(d), "+r"(e), "+r"(f));
      }
    }
  });
  double streaming = best_seconds([&] {
    uint64_t sum = 0;
    for (uint64_t at = 0; at < WORDS; at++) sum += memory[at];
    asm volatile("" : : "r"(sum));
  });
  printf("{\"instructions_per_ns\": %f, \"bytes_per_ns\": %f}\n", 50 * STEPS / adding / 1e9,
         8 * WORDS / streaming / 1e9);
}
