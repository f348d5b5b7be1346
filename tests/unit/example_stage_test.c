/* The policer that docs/architecture.md shows. */
#include "tests/unit/simulate.h"

/* A packet's tokens take a millisecond to come back. */
#define POLICER(keys)                                                                              \
    "pipeline = ({ type = \"policer\"; rate = \"8Mbit/s\"; burst = \"3kB\"; " keys " });"
#define SIZE 1000

static void a_burst_passes_and_then_the_rate(void **state G_GNUC_UNUSED)
{
    g_autoptr(GArray) arrivals = arrivals_new();
    arrivals_add(arrivals, (struct arrival){0, SIZE, UPLINK}, 5, 0);
    arrivals_add(arrivals, (struct arrival){MILLISECOND, SIZE, UPLINK}, 100, MILLISECOND / 2);
    g_autofree struct result *results = simulate(POLICER("delay = \"10ms\";"), arrivals);
    assert_result(results, 2, FATE_DELIVERED, 10 * MILLISECOND);
    assert_result(results, 3, FATE_QUEUE_POLICY, 0);
    assert_int_equal(count_fate(results, arrivals->len, FATE_DELIVERED), 3 + 50);
}

static void it_has_timetables_and_outages_like_any_stage(void **state G_GNUC_UNUSED)
{
    g_autoptr(GArray) arrivals = arrivals_new();
    arrivals_add(arrivals, (struct arrival){0, SIZE, DOWNLINK}, 5, 0);
#define DOWN "down = true; timetable = ({ at = \"1s\"; down = false; burst = \"4kB\"; });"
    g_autofree struct result *kept =
        simulate(POLICER(DOWN "outage = { data = \"kept\"; };"), arrivals);
    assert_result(kept, 3, FATE_DELIVERED, SECOND);
    assert_result(kept, 4, FATE_QUEUE_POLICY, SECOND);
    g_autofree struct result *lost = simulate(POLICER(DOWN), arrivals);
    assert_int_equal(count_fate(lost, arrivals->len, FATE_OUTAGE), arrivals->len);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_burst_passes_and_then_the_rate),
        cmocka_unit_test(it_has_timetables_and_outages_like_any_stage),
    };
    return run_in_scratch_folder(tests);
}
