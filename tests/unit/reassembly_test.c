#include "node/host/bridge/reassembly.h"

#include "common/bytes.h"
#include "tests/unit/support.h"

#define HALF 8

/* One half of an IPv4 datagram whose bytes all equal its id. Returns whether that completes it. */
static bool take_half(struct reassembly *reassembly, uint8_t id, bool is_last)
{
    uint8_t packet[IPV4_HEADER_SIZE + HALF] = {0x45, 0, 0, sizeof packet, 0, id, [9] = 17};
    store_be16(packet + 6, is_last ? 1 : 0x2000);
    memset(packet + IPV4_HEADER_SIZE, id, HALF);
    struct headers headers;
    struct iovec whole;
    headers_parse(packet, sizeof packet, &headers);
    if (!reassembly_take(reassembly, packet, sizeof packet, &headers, &whole))
        return false;
    uint8_t expected[2 * HALF];
    assert_int_equal(whole.iov_len, sizeof expected);
    assert_memory_equal(whole.iov_base, memset(expected, id, sizeof expected), sizeof expected);
    return true;
}

static void a_late_fragment_is_awaited_while_others_finish(void **state G_GNUC_UNUSED)
{
    g_autofree struct reassembly *reassembly = reassembly_new();
    assert_false(take_half(reassembly, 0, true));
    for (uint8_t id = 1; id < 100; id++) {
        assert_false(take_half(reassembly, id, false));
        assert_true(take_half(reassembly, id, true));
    }
    assert_true(take_half(reassembly, 0, false));
}

static void of_too_many_unfinished_the_oldest_is_lost(void **state G_GNUC_UNUSED)
{
    g_autofree struct reassembly *reassembly = reassembly_new();
    for (uint8_t id = 0; id <= 32; id++)
        assert_false(take_half(reassembly, id, false));
    for (uint8_t id = 32; id > 0; id--)
        assert_true(take_half(reassembly, id, true));
    assert_false(take_half(reassembly, 0, true));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_late_fragment_is_awaited_while_others_finish),
        cmocka_unit_test(of_too_many_unfinished_the_oldest_is_lost),
    };
    return run_in_scratch_folder(tests);
}
