// What differs between NVRTC and a host compiler. NVRTC has no standard headers.
#pragma once

typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef unsigned long long u64;
typedef int i32;
typedef long long i64;

#ifdef __CUDACC__

#define FN __device__ __forceinline__
#define UNROLLED _Pragma("unroll")
#define WHOLLY_UNROLLED UNROLLED
FN u32 atomic_add(u32* counter, u32 amount) { return atomicAdd(counter, amount); }
FN u64 atomic_min(u64* word, u64 value) { return atomicMin(word, value); }
FN u32 lowest_bit(u64 bits) { return __popcll(~bits & (bits - 1)); }
template <class T> FN T shared_load(const T* address) { return *address; }
template <class T> FN void shared_store(T* address, T value) { *address = value; }

#else

#include <math.h>
#ifdef __x86_64__
#include <immintrin.h>
#endif
// `flatten` makes clang inline the lambdas too. GCC's reaches them from cpu/loops.h.
#ifdef __clang__
#define FN inline __attribute__((always_inline, flatten))
#else
#define FN inline __attribute__((always_inline))
#endif
// No turn of the loop depends on another, so it may run in vectors.
#ifdef __clang__
#define SIMD _Pragma("clang loop vectorize(assume_safety)")
#else
#define SIMD _Pragma("GCC ivdep")
#endif
#define UNROLLED _Pragma("GCC unroll 8")
#define WHOLLY_UNROLLED _Pragma("GCC unroll 16")
FN u32 atomic_add(u32* counter, u32 amount) {
  return __atomic_fetch_add(counter, amount, __ATOMIC_RELAXED);
}
FN u32 lowest_bit(u64 bits) { return __builtin_ctzll(bits); }
// For words that another thread may touch during the same launch.
template <class T> FN T shared_load(const T* address) {
  return __atomic_load_n(address, __ATOMIC_RELAXED);
}
template <class T> FN void shared_store(T* address, T value) {
  __atomic_store_n(address, value, __ATOMIC_RELAXED);
}
FN u64 atomic_min(u64* word, u64 value) {
  u64 old = shared_load(word);
  while (value < old && !__atomic_compare_exchange_n(word, &old, value, true, __ATOMIC_RELAXED,
                                                     __ATOMIC_RELAXED)) {
  }
  return old;
}

#endif

template <class T> FN T lesser(T a, T b) { return b < a ? b : a; }
template <class T> FN T greater(T a, T b) { return a < b ? b : a; }

// `condition ? amount : 0`, in a form that compilers do not turn into a branch.
FN u32 only_if(bool condition, u32 amount) { return -(u32)condition & amount; }

// Calls action(i) for each i below count that passes test(i). The tests of 64 items go into a
// mask first, since they are mostly coin tosses: a CPU would mispredict a branch on each, and the
// threads of a warp would diverge.
template <class Test, class Action> FN void for_each_where(u32 count, Test test, Action action) {
  for (u32 first = 0; first < count; first += 64) {
    u64 passed = 0;
    for (u32 at = lesser(count, first + 64); at-- > first;) passed = 2 * passed + (bool)test(at);
    for (; passed; passed &= passed - 1) action(first + lowest_bit(passed));
  }
}
