#include "common/histogram.h"

#include "tests/unit/support.h"

static int by_value(const void *a, const void *b)
{
    return (*(const nanos *)a > *(const nanos *)b) - (*(const nanos *)a < *(const nanos *)b);
}

static void assert_percentile(nanos actual, size_t percent, const nanos *sorted, size_t count)
{
    size_t rank = 1;
    while (100 * rank < percent * count)
        rank++;
    assert_between(actual - sorted[rank - 1], 0, sorted[rank - 1] / 1000);
    assert_non_null(bsearch(&actual, sorted, count, sizeof *sorted, by_value));
}

static void percentiles_match_a_sorted_array(void **state G_GNUC_UNUSED)
{
    static const size_t counts[] = {1, 2, 3, 99, 100, 101, 5000};
    g_autoptr(GRand) random = g_rand_new_with_seed(SEED);
    for (size_t round = 0; round < 63; round++) {
        size_t count = counts[round % G_N_ELEMENTS(counts)];
        g_autofree nanos *values = g_new(nanos, count);
        g_autofree struct histogram *histogram = histogram_new();
        for (size_t i = 0; i < count; i++) {
            values[i] = ((nanos)(g_rand_int(random) >> 1) << 32 | g_rand_int(random)) >> round;
            histogram_add(histogram, values[i]);
        }
        qsort(values, count, sizeof *values, by_value);
        struct spread spread = histogram_spread(histogram);
        assert_int_equal(spread.count, count);
        assert_int_equal(spread.min, values[0]);
        assert_int_equal(spread.max, values[count - 1]);
        assert_percentile(spread.p50, 50, values, count);
        assert_percentile(spread.p99, 99, values, count);
    }
}

static void nothing_and_the_extremes(void **state G_GNUC_UNUSED)
{
    g_autofree struct histogram *histogram = histogram_new();
    struct spread spread = histogram_spread(histogram);
    assert_memory_equal(&spread, &(struct spread){0}, sizeof spread);
    histogram_add(histogram, 0);
    histogram_add(histogram, NEVER);
    spread = histogram_spread(histogram);
    assert_memory_equal(&spread, (&(struct spread){2, 0, 0, NEVER, NEVER}), sizeof spread);
}

static void a_packed_one_is_the_same_and_a_damaged_one_is_refused(void **state G_GNUC_UNUSED)
{
    g_autofree struct histogram *histogram = histogram_new();
    g_autoptr(GByteArray) bytes = g_byte_array_new();
    histogram_pack(histogram, bytes);
    assert_null(histogram_unpack(bytes));
    for (nanos value = 1; value <= 1000; value++)
        histogram_add(histogram, SECOND + value * value * value);
    histogram_pack(histogram, g_byte_array_set_size(bytes, 0));
    g_autofree struct histogram *copy = histogram_unpack(bytes);
    assert_non_null(copy);
    assert_memory_equal(copy, histogram, sizeof *copy);

    /* The least value, a count, and a bin's greatest value. */
    for (size_t field = 0; field < 3; field++) {
        bytes->data[8 * field + 7] ^= 0x80;
        assert_null(histogram_unpack(bytes));
        bytes->data[8 * field + 7] ^= 0x80;
    }
    assert_null(histogram_unpack(g_byte_array_set_size(bytes, bytes->len - 1)));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(percentiles_match_a_sorted_array),
        cmocka_unit_test(nothing_and_the_extremes),
        cmocka_unit_test(a_packed_one_is_the_same_and_a_damaged_one_is_refused),
    };
    return run_in_scratch_folder(tests);
}
