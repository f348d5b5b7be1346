#include "node/host/network.h"

#include "common/io.h"
#include "node/host/mounts.h"
#include "node/host/namespace.h"
#include "node/host/tcp_tuning.h"
#include "node/port/stamp_ring.h"

#include <net/if.h>
#include <unistd.h>

/* None of this is vital, and a container may keep /proc/sys read-only. */
static void relax_for_users(void)
{
    g_autofree char *own_group = g_strdup_printf("%u %u", getegid(), getegid());
    if (!namespace_sysctl("ipv4/ping_group_range", "0 2147483647"))
        namespace_sysctl("ipv4/ping_group_range", own_group);
    namespace_sysctl("ipv4/ip_unprivileged_port_start", "0");
}

void network_silence_ipv6(const char *device)
{
    namespace_ipv6_sysctl(device, "forwarding", "0");
    namespace_ipv6_sysctl(device, "addr_gen_mode", "1");
    namespace_ipv6_sysctl(device, "accept_ra", "0");
}

static bool bring_up(const struct host_plan *plan, enum side side, struct device device,
                     GError **error)
{
    struct device loopback = {device.netlink, if_nametoindex("lo")};
    if (!device_set_sizes(device, (uint32_t)plan->scenario->general.mtu, STAMP_RING_SLOTS))
        return fail_errno(error, "cannot set the MTU of the %s's device", side_name(side));
    network_silence_ipv6(END_DEVICE_NAME);
    namespace_ipv6_sysctl(END_DEVICE_NAME, "disable_ipv6", *plan->addresses[side].ipv6 ? "0" : "1");
    /* Where this fails, the default qdisc stays; our devices never make it queue. */
    device_remove_qdisc(device);
    if (!device_set_up(loopback) || !device_set_up(device))
        return fail_errno(error, "cannot bring up the %s's devices", side_name(side));
    return true;
}

static bool open_device(const struct host_plan *plan, enum side side, struct tun_handles *handles,
                        GError **error)
{
    handles->tun = tun_create(END_DEVICE_NAME, error);
    if (handles->tun < 0)
        return false;
    /* A kernel that refuses is only slower. */
    if (host_plan_wants_offloads(plan))
        tun_enable_offloads(handles->tun);
    handles->device = (struct device){rtnetlink_open(), if_nametoindex(END_DEVICE_NAME)};
    return bring_up(plan, side, handles->device, error);
}

/* In a closed world only the other end has a route, so that all else fails at once. */
static bool add_addresses(const struct host_plan *plan, enum side side, struct device device,
                          const char *congestion_control, GError **error)
{
    const struct end_addresses *own = &plan->addresses[side];
    const struct end_addresses *other = &plan->addresses[side_opposite(side)];
    const bool open = host_plan_has_hosts_beyond(plan, side_opposite(side));
    const uint32_t window = (uint32_t)MAX(host_plan_end(plan, side)->initial_window, 0);
    struct route ipv4 = {open ? NULL : other->ipv4, own->ipv4, congestion_control,
                         .initial_window = window};
    struct route ipv6 = {open ? NULL : other->ipv6, own->ipv6, congestion_control,
                         .initial_window = window};
    if (!device_add_address(device, own->ipv4, false) || !device_add_route(device, &ipv4))
        return fail_errno(error, "cannot give the %s the address %s", side_name(side), own->ipv4);
    /* Deprecated, so that a name with both kinds of address gives IPv4 first. */
    if (*own->ipv6 &&
        (!device_add_address(device, own->ipv6, true) || !device_add_route(device, &ipv6)))
        return fail_errno(error, "cannot give the %s the address %s", side_name(side), own->ipv6);
    return true;
}

static void route_name_servers(const GPtrArray *servers, struct device device, const char *source,
                               GPtrArray *notes)
{
    for (guint i = 0; i < servers->len; i++) {
        struct route route = {g_ptr_array_index(servers, i), source, NULL};
        if (!namespace_sysctl("ipv4/conf/" END_DEVICE_NAME "/route_localnet", "1") ||
            !device_add_route(device, &route))
            g_ptr_array_add(notes, g_strdup_printf("cannot reach the name server at %s: %s",
                                                   route.destination, g_strerror(errno)));
    }
}

void network_open_stamps(enum side side, struct tun_handles *handles, GPtrArray *notes)
{
    handles->stamps = stamp_ring_open_socket(handles->device.index);
    if (handles->stamps < 0)
        g_ptr_array_add(notes, g_strdup_printf("no kernel timestamps at the %s (%s): time that "
                                               "packets wait to be read goes unmeasured",
                                               side_name(side), g_strerror(errno)));
}

static bool configure(const struct host_plan *plan, enum side side, struct device device,
                      GPtrArray *notes, GError **error)
{
    const char *congestion_control = NULL;
    relax_for_users();
    if (!tcp_tuning_set_buffers(plan->scenario, side, notes, error) ||
        !tcp_tuning_set_congestion_control(plan->scenario, side, &congestion_control, error) ||
        !tcp_tuning_set_sysctls(plan, side, error) ||
        !add_addresses(plan, side, device, congestion_control, error))
        return false;
    g_autoptr(GPtrArray) name_servers = g_ptr_array_new_with_free_func(g_free);
    mounts_cover(plan, name_servers, notes);
    route_name_servers(name_servers, device, plan->addresses[side].ipv4, notes);
    return true;
}

bool network_build(const struct host_plan *plan, enum side side, struct tun_handles *handles,
                   GPtrArray *notes, GError **error)
{
    if (!namespace_enter(error) || !open_device(plan, side, handles, error))
        return fail_within(error, "no private network; `squall run --attach preload` and `squall "
                                  "proxy` need none, and `squall doctor` says how to allow one: ");
    if (!configure(plan, side, handles->device, notes, error))
        return false;
    network_open_stamps(side, handles, notes);
    return true;
}

bool network_build_in_guest(const struct host_plan *plan, enum side side, GPtrArray *notes,
                            GError **error)
{
    AUTO_CLOSE int netlink = rtnetlink_open();
    const struct device device = {netlink, if_nametoindex(END_DEVICE_NAME)};
    if (sethostname(side_name(side), strlen(side_name(side))) < 0)
        return fail_errno(error, "cannot name the %s", side_name(side));
    tcp_tuning_allow_all();
    return bring_up(plan, side, device, error) && configure(plan, side, device, notes, error);
}
