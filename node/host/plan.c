#include "node/host/plan.h"

#include <arpa/inet.h>

#include <unistd.h>

/* A run within a run takes the next network, so that it hides none of the outer addresses. */
static unsigned nesting_depth(void)
{
    const char *outer = g_getenv("SQUALL_DEPTH");
    return outer ? (unsigned)(g_ascii_strtoull(outer, NULL, 10) % 250) : 0;
}

/* 198.18.0.0/15 is set aside for benchmarks, so no real host is hidden. */
static char *spare_address(bool ipv6, unsigned host)
{
    if (ipv6)
        return g_strdup_printf("fd73:7175:616c:%x::%u", nesting_depth() + 1, host);
    return g_strdup_printf("198.19.%u.%u", nesting_depth() + 1, host);
}

static char *choose(bool ipv6, enum side side, const char *own, const char *other)
{
    if (own)
        return g_strdup(strcmp(own, END_NO_ADDRESS) == 0 ? "" : own);
    g_autofree char *usual = spare_address(ipv6, side == SIDE_SERVER ? 1 : 2);
    return g_strcmp0(usual, other) == 0 ? spare_address(ipv6, 3) : g_steal_pointer(&usual);
}

struct host_address host_address_parse(const struct end_addresses *addresses)
{
    struct host_address address = {0};
    inet_pton(AF_INET, addresses->ipv4, &address.ipv4);
    inet_pton(AF_INET6, addresses->ipv6, &address.ipv6);
    return address;
}

void host_plan_choose_addresses(struct host_plan *plan)
{
    const struct general_params *general = &plan->scenario->general;
    bool has_ipv6 = general->mtu >= IPV6_LEAST_MTU && access("/proc/sys/net/ipv6", F_OK) == 0;
    for (enum side side = 0; side < SIDES; side++) {
        const struct end_params *own = &general->ends[side];
        const struct end_params *other = &general->ends[side_opposite(side)];
        struct end_addresses *chosen = &plan->addresses[side];
        g_autofree char *ipv4 = choose(false, side, own->address, other->address);
        g_autofree char *ipv6 = choose(true, side, own->address6, other->address6);
        g_strlcpy(chosen->ipv4, ipv4, sizeof chosen->ipv4);
        g_strlcpy(chosen->ipv6, has_ipv6 && (*ipv4 || own->address6) ? ipv6 : "",
                  sizeof chosen->ipv6);
    }
}

char *host_plan_file(const struct host_plan *plan, enum side side, const char *name)
{
    return g_strdup_printf("%s/%s.%s", plan->folder, side_name(side), name);
}

char *host_plan_window_note(const struct host_plan *plan, const char *owner, int64_t rate)
{
    const nanos round_trip = scenario_outline(plan->scenario, UPLINK).delay +
                             scenario_outline(plan->scenario, DOWNLINK).delay;
    const double most = 8 * UINT16_MAX / nanos_in(nanos_max(round_trip, 1), SECOND);
    if (round_trip == 0 || (rate != RATE_UNLIMITED && most >= (double)rate))
        return NULL;
    GString *text = g_string_new(owner);
    quantity_describe(g_string_append(text, " 64 KiB window holds each TCP connection to "),
                      QUANTITY_RATE, most);
    return g_string_free(g_string_append(text, " on this path"), FALSE);
}

static void export_or_unset(const char *name, const char *value)
{
    if (*value)
        g_setenv(name, value, TRUE);
    else
        g_unsetenv(name);
}

/* A web proxy knows no host called "server". */
static void bypass_proxies(const struct host_plan *plan)
{
    static const char *const proxies[] = {"http_proxy", "https_proxy", "all_proxy",
                                          "HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY"};
    bool any = false;
    for (size_t i = 0; i < G_N_ELEMENTS(proxies); i++)
        any = any || g_getenv(proxies[i]);
    const char *before = g_getenv("no_proxy") ? g_getenv("no_proxy") : g_getenv("NO_PROXY");
    if (!any || g_strcmp0(before, "*") == 0)
        return;
    const char *address = plan->addresses[SIDE_SERVER].ipv4;
    g_autofree char *hosts = *address ? g_strjoin(",", "server", address, before, NULL)
                                      : g_strjoin(",", "server", before, NULL);
    g_setenv("no_proxy", hosts, TRUE);
    g_setenv("NO_PROXY", hosts, TRUE);
}

void host_plan_export(const struct host_plan *plan)
{
    g_autofree char *depth = g_strdup_printf("%u", nesting_depth() + 1);
    export_or_unset("SQUALL_DEPTH", depth);
    export_or_unset("SQUALL_SERVER", plan->addresses[SIDE_SERVER].ipv4);
    export_or_unset("SQUALL_SERVER6", plan->addresses[SIDE_SERVER].ipv6);
    export_or_unset("SQUALL_CLIENT", plan->addresses[SIDE_CLIENT].ipv4);
    export_or_unset("SQUALL_CLIENT6", plan->addresses[SIDE_CLIENT].ipv6);
    bypass_proxies(plan);
}
