#include "node/host/ends.h"

#include "tests/unit/support.h"

static void senseless_ends_are_refused(void **state G_GNUC_UNUSED)
{
    static const char *const rows[][2] = {
        {"client = { port = \"interface\"; };", "name the client's interface"},
        {"server = { device = \"eth0\"; };", "server.device needs server.port"},
        {"client = { address6 = \"none\"; };", "cannot do without an address"},
        {"client = { port = \"tap\"; device = \"tap%d\"; };", "1 to 15 bytes"},
        {"client = { port = \"tap\"; device = \"sixteen-letters!\"; };", "1 to 15 bytes"},
        {"client = { port = \"tun\"; ecn = true; };", "the hosts' own"},
        {"client = { port = \"tun\"; address = \"fd00::1\"; };", "such as 10.0.0.1"},
        {"client = { port = \"tap\"; }; server = { port = \"tap\"; device = \"squall-client\"; };",
         "the same device"},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(rows); i++) {
        g_autoptr(GError) error = NULL;
        g_autofree char *text = g_strconcat(rows[i][0], LINK(""), NULL);
        assert_null(scenario_parse(text, "ends.cfg", &error));
        assert_refused(text, error, "ends.cfg:1", rows[i][1]);
    }
}

static void none_leaves_out_ipv6_too_unless_it_is_given(void **state G_GNUC_UNUSED)
{
    g_autoptr(Scenario) scenario = scenario_from(
        "client = { port = \"tap\"; address = \"None\"; };"
        "server = { port = \"tun\"; address = \"none\"; address6 = \"fd00::1\"; };" LINK(""));
    struct host_plan plan = {.scenario = scenario};
    host_plan_choose_addresses(&plan);
    bool has_ipv6 = g_file_test("/proc/sys/net/ipv6", G_FILE_TEST_EXISTS);
    assert_string_equal(plan.addresses[SIDE_CLIENT].ipv4, "");
    assert_string_equal(plan.addresses[SIDE_CLIENT].ipv6, "");
    assert_string_equal(plan.addresses[SIDE_SERVER].ipv6, has_ipv6 ? "fd00::1" : "");
}

static void a_node_may_have_no_end(void **state G_GNUC_UNUSED)
{
    g_autoptr(Scenario) scenario = scenario_from(LINK(""));
    struct end ends[SIDES];
    assert_true(ends_open(ends, &(struct host_plan){.scenario = scenario}, NULL, NULL));
    for (enum side side = 0; side < SIDES; side++) {
        assert_int_equal(ends[side].link, -1);
        assert_null(ends[side].port);
    }
    ends_close(ends, NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(senseless_ends_are_refused),
        cmocka_unit_test(none_leaves_out_ipv6_too_unless_it_is_given),
        cmocka_unit_test(a_node_may_have_no_end),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
