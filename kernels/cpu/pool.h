// A thread pool for launches that last microseconds: workers spin briefly before they sleep.
#pragma once
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include "../common/portable.h"

class Pool {
 public:
  typedef std::function<void(u64 begin, u64 end)> Work;

  explicit Pool(unsigned threads) : threads_(threads) {}

  ~Pool() {
    stopping_ = true;
    wake();
    for (std::thread& worker : workers_) worker.join();
  }

  // Calls work on chunks of [0, items), in no set order.
  void run(u64 items, u64 chunk, const Work& work) {
    work_ = &work;
    items_ = items;
    chunk_ = chunk;
    next_ = 0;
    if (threads_ < 2 || items <= chunk) return drain();
    start_workers();
    open_ = true;
    wake();
    drain();
    // Wait only for workers that joined in, so that one without a core holds nobody up.
    open_ = false;
    while (busy_) std::this_thread::yield();
  }

 private:
  void start_workers() {
    try {
      while (workers_.size() + 1 < threads_) workers_.emplace_back([this] { serve(); });
    } catch (const std::system_error&) {
      threads_ = workers_.size() + 1;  // the results are the same with fewer
    }
  }

  void drain() {
    for (u64 begin; (begin = next_.fetch_add(chunk_)) < items_;)
      (*work_)(begin, lesser(begin + chunk_, items_));
  }

  void wake() {
    launches_++;
    if (!sleepers_) return;
    std::lock_guard<std::mutex> lock(mutex_);
    alarm_.notify_all();
  }

  void wait_for_launch(u64 seen) {
    auto give_up = std::chrono::steady_clock::now() + std::chrono::microseconds(500);
    while (launches_ == seen && std::chrono::steady_clock::now() < give_up)
      std::this_thread::yield();
    if (launches_ != seen) return;
    std::unique_lock<std::mutex> lock(mutex_);
    sleepers_++;
    alarm_.wait(lock, [&] { return launches_ != seen; });
    sleepers_--;
  }

  void serve() {
    for (;;) {
      u64 seen = launches_;
      if (stopping_) return;
      busy_++;
      if (open_) drain();
      busy_--;
      wait_for_launch(seen);
    }
  }

  unsigned threads_;
  std::vector<std::thread> workers_;
  const Work* work_ = nullptr;
  u64 items_ = 0, chunk_ = 1;
  std::atomic<u64> next_{0}, launches_{0};
  std::atomic<unsigned> busy_{0}, sleepers_{0};
  std::atomic<bool> open_{false}, stopping_{false};
  std::mutex mutex_;
  std::condition_variable alarm_;
};
