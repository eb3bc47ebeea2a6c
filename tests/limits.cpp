// The kernels' index arithmetic at the stated limits, against 64-bit arithmetic.
#include <assert.h>

#include <vector>

#include "agents/world.h"

int main() {
  const u32 SIZE = 2000000000, LAST_DAY = 19999;
  u32 region_first[] = {0, 7, SIZE};
  Population p = {0, SIZE, 2, region_first};
  Contacts c = {};
  c.groups = 3, c.history = 96, c.max_rounds = 200;
  std::vector<Round> rounds(c.history * 3 * c.max_rounds);
  c.rounds = rounds.data();
  Prevention app = {};
  app.size = SIZE, app.history = 96, app.average_days = 90;

  u32 high_pivots = 0;
  for (u32 item = 0; item < 3 * c.max_rounds; item++) {
    draw_round(c, p, 0, LAST_DAY, item);
    const Round& round = rounds_of(c, LAST_DAY, item / c.max_rounds)[item % c.max_rounds];
    assert(round.pivot < round.size);
    high_pivots += round.pivot > SIZE / 2;
    for (i64 place : {0u, 1u, round.pivot, round.size / 2, round.size - 1}) {
      u32 agent = round.first + place, partner = partner_of(round, agent);
      assert(partner < SIZE && partner_of(round, partner) == agent);
      assert(round.across ||
             partner == round.first + ((i64)round.pivot - place + round.size) % round.size);
      assert(offered_pair(round, agent).top_byte == offered_pair(round, partner).top_byte);
    }
  }
  assert(high_pivots > 70 && high_pivots < 130);
  assert(region_of(p, 6) == 0 && region_of(p, 7) == 1 && region_of(p, SIZE - 1) == 1);
  assert(count_plane(app, 89) == 89ull * SIZE && warned_plane(app, 95) == 11ull * SIZE);

  u64 health = settled(false, LAST_DAY, 0x7FFFFFFF, 9999);
  assert(row_of(health) == 0x7FFFFFFF && day_of(health) == LAST_DAY && episodes_of(health) == 9999);
  assert(is_susceptible(health, LAST_DAY) && !is_susceptible(health, LAST_DAY - 1));
  p.health = &health;
  assert(claim(p, 0, claimed(23, SIZE - 1, 0, HOME)) == 0x7FFFFFFF);
  assert(claim(p, 0, claimed(23, SIZE - 2, 15, SOCIAL)) == NO_EXPOSURE);
  assert(claim_infector(health) == SIZE - 2 && claim_hour(health) == 23 && claim_variant(health) == 15);

  Shuffle large(philox(1, 0, 0, 0, 0), SIZE), small(philox(1, 0, 0, 0, 0), 1000);
  std::vector<bool> seen(1000);
  for (u32 at = 0; at < 1000; at++) {
    assert(large(SIZE - 1 - at) < SIZE && !seen[small(at)]);
    seen[small(at)] = true;
  }
}
