// Philox for Python, whose own generators may change between versions.
#pragma once
#include "random.h"

struct Draws {
  u64 seed;
  u32* words;  // [item][4]: counters in, random words out
};

FN void draw_words(const Draws& d, u64 item) {
  u32* word = d.words + 4 * item;
  Words drawn = philox(d.seed, word[0], word[1], word[2], word[3]);
  word[0] = drawn.a;
  word[1] = drawn.b;
  word[2] = drawn.c;
  word[3] = drawn.d;
}
