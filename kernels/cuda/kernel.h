// What every model's entry points share. Each .cu file here is one model, compiled on first use.
#pragma once
#include "../common/portable.h"

constexpr u32 BLOCK = 256;

#define ROLLED _Pragma("unroll 1")

#define KERNEL(name, Arguments)                                    \
  FN void name##_thread(const Arguments&, u64 item, bool in_range); \
  extern "C" __global__ void __launch_bounds__(BLOCK, 1) name(Arguments arguments, u64 items) { \
    u64 item = (u64)blockIdx.x * blockDim.x + threadIdx.x;         \
    name##_thread(arguments, item, item < items);                  \
  }                                                                \
  FN void name##_thread(const Arguments& w, u64 item, bool in_range)

// Adds every thread's amount to a global counter with one atomic per block, and returns the
// counter's value before this thread's share. Every thread of the block must call it.
FN u32 block_add(u32* counter, u32 amount) {
  __shared__ u32 total, base;
  if (threadIdx.x == 0) total = 0;
  __syncthreads();
  u32 offset = amount ? atomicAdd(&total, amount) : 0;
  __syncthreads();
  if (threadIdx.x == 0 && total) base = atomicAdd(counter, total);
  __syncthreads();
  return amount ? base + offset : 0;
}

// Work that a block's threads hand to one another, so that those who have some are neighbours and
// fill whole warps. It lives in shared memory, and wants a barrier between filling and reading.
template <class Item, u32 CAPACITY> struct BlockList {
  u32 count;
  Item items[CAPACITY];

  FN void clear() {
    if (threadIdx.x == 0) count = 0;
  }
  FN void push(const Item& item) { items[atomicAdd(&count, 1u)] = item; }

  template <class Action> FN void share_out(Action action) {
    ROLLED for (u32 at = threadIdx.x, end = count; at < end; at += BLOCK)
        action(items[at]);
  }
};
