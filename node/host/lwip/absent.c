/* For a build without lwIP. With no stack, there is never a bridge. */
#include "node/host/bridge/bridge.h"

struct bridge *bridge_create(const struct bridge_setup *setup G_GNUC_UNUSED)
{
    g_assert_not_reached();
}

void bridge_destroy(struct bridge *bridge G_GNUC_UNUSED)
{
    g_assert_not_reached();
}

void bridge_take_packet(struct bridge *bridge G_GNUC_UNUSED, const uint8_t *packet G_GNUC_UNUSED,
                        size_t length G_GNUC_UNUSED)
{
    g_assert_not_reached();
}

void bridge_settle(struct bridge *bridge G_GNUC_UNUSED)
{
    g_assert_not_reached();
}

void bridge_dial(struct bridge *bridge G_GNUC_UNUSED, const struct flow_key *flow G_GNUC_UNUSED,
                 int socket G_GNUC_UNUSED)
{
    g_assert_not_reached();
}

bool bridge_has_connection(const struct bridge *bridge G_GNUC_UNUSED,
                           const struct flow_key *flow G_GNUC_UNUSED)
{
    g_assert_not_reached();
}

void bridge_post(struct bridge *bridge G_GNUC_UNUSED, const struct flow_key *flow G_GNUC_UNUSED,
                 struct iovec payload G_GNUC_UNUSED)
{
    g_assert_not_reached();
}

struct stack *lwip_stack_create(const struct lwip_setup *setup G_GNUC_UNUSED, GError **error)
{
    (void)fail_system(error,
                      "this Squall was built without lwIP; install liblwip-dev and build it again");
    return NULL;
}
