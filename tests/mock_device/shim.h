// Just enough CUDA for g++. Threads run one at a time, and __syncthreads switches fibres.
// Anything absent (warp intrinsics, vector types) is a compile error.
#include <math.h>
#include <string.h>
#include <ucontext.h>
#include <xmmintrin.h>

#include <utility>

#define GPUMOCK 1
#define __global__
#define __device__
#define __forceinline__ inline
#define __launch_bounds__(...)
#define __shared__ static

static struct { unsigned x; } threadIdx, blockIdx, blockDim;

// The linker's marks: __shared__ variables lie between them, and device memory does not.
extern "C" __attribute__((visibility("hidden"))) char __ehdr_start, _end;

namespace mock {

static int global_atomics;
static void** parameters;
static ucontext_t scheduler, fibres[1024];
static char stacks[1024][1 << 16];
static bool waiting[1024];

template <class T> T exchange(T* word, T value) {
  global_atomics += (char*)word < &__ehdr_start || (char*)word >= &_end;
  return std::exchange(*word, value);
}

template <class T> T parameter(void* bytes) {
  T value;
  memcpy(&value, bytes, sizeof value);
  return value;
}

template <class... A, size_t... I> void call(void (*kernel)(A...), std::index_sequence<I...>) {
  kernel(parameter<A>(parameters[I])...);
}

template <class... A> void call(void (*kernel)(A...)) {
  call(kernel, std::index_sequence_for<A...>{});
}

template <class... A> int sizes(void (*)(A...), int* out) {
  ((*out++ = sizeof(A)), ...);
  return sizeof...(A);
}

// True if the thread stopped at a barrier.
static bool resume(unsigned thread) {
  waiting[threadIdx.x = thread] = false;
  swapcontext(&scheduler, &fibres[thread]);
  return waiting[thread];
}

static bool start(void (*body)(), unsigned thread) {
  getcontext(&fibres[thread]);
  fibres[thread].uc_stack = {stacks[thread], 0, sizeof stacks[0]};
  fibres[thread].uc_link = &scheduler;
  makecontext(&fibres[thread], body, 0);
  return resume(thread);
}

static void run_block(void (*body)(), bool reverse) {
  auto nth = [&](unsigned n) { return reverse ? blockDim.x - 1 - n : n; };
  // Fibres are slow, so a block whose first thread meets no barrier does without them.
  bool barriers = start(body, nth(0));
  for (unsigned n = 1; n < blockDim.x; n++) {
    threadIdx.x = nth(n);
    if (!barriers) body();
    else if (!start(body, nth(n))) __builtin_trap();  // all threads must reach a barrier, or none
  }
  while (barriers) {
    barriers = resume(nth(0));
    for (unsigned n = 1; n < blockDim.x; n++)
      if (resume(nth(n)) != barriers) __builtin_trap();
  }
}

static int launch(void (*body)(), unsigned blocks, unsigned threads, void** given, bool reverse) {
  unsigned control = _mm_getcsr();
  _mm_setcsr(control | 0x8040);  // CuPy compiles with -ftz=true
  parameters = given;
  blockDim.x = threads;
  global_atomics = 0;
  for (unsigned n = 0; n < blocks; n++) {
    blockIdx.x = reverse ? blocks - 1 - n : n;
    run_block(body, reverse);
  }
  _mm_setcsr(control);
  return global_atomics;
}

}  // namespace mock

template <class T> T atomicAdd(T* word, T amount) { return mock::exchange(word, *word + amount); }
template <class T> T atomicMin(T* word, T value) {
  return mock::exchange(word, value < *word ? value : *word);
}
static int __popcll(unsigned long long bits) { return __builtin_popcountll(bits); }

static void __syncthreads() {
  mock::waiting[threadIdx.x] = true;
  swapcontext(&mock::fibres[threadIdx.x], &mock::scheduler);
}

#define GPUMOCK_ENTRY(kernel)                                                                \
  extern "C" int sizes_of_##kernel(int* out) { return mock::sizes(kernel, out); }            \
  extern "C" int launch_##kernel(unsigned blocks, unsigned threads, void** given, int reverse) { \
    return mock::launch([] { mock::call(kernel); }, blocks, threads, given, reverse);        \
  }
