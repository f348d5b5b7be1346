#include "node/port/rtnetlink.h"

#include <arpa/inet.h>
#include <errno.h>
#include <libmnl/libmnl.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <stdalign.h>
#include <string.h>

#define REQUEST_SIZE 512
#define REPLY_SIZE 16384

struct request {
    alignas(struct nlmsghdr) char bytes[REQUEST_SIZE];
    struct nlmsghdr *message;
};

struct address {
    uint8_t family;
    uint8_t size;
    struct in6_addr bytes;
};

int rtnetlink_open(void)
{
    return socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
}

/* Returns the zeroed header of the message's own family. */
static void *begin(struct request *request, uint16_t type, uint16_t flags, size_t header_size)
{
    memset(request->bytes, 0, sizeof request->bytes);
    request->message = mnl_nlmsg_put_header(request->bytes);
    request->message->nlmsg_type = type;
    request->message->nlmsg_flags = NLM_F_REQUEST | flags;
    return mnl_nlmsg_put_extra_header(request->message, header_size);
}

/* Expects one reply: data if there is a callback for it, else an acknowledgement. */
static bool exchange(struct device device, struct request *request, mnl_cb_t on_reply,
                     void *context)
{
    alignas(struct nlmsghdr) char reply[REPLY_SIZE];
    request->message->nlmsg_flags |= on_reply ? 0 : NLM_F_ACK;
    if (send(device.netlink, request->message, request->message->nlmsg_len, 0) < 0)
        return false;
    ssize_t length = recv(device.netlink, reply, sizeof reply, 0);
    return length >= 0 && mnl_cb_run(reply, (size_t)length, 0, 0, on_reply, context) >= MNL_CB_STOP;
}

static struct ifinfomsg *begin_link(struct request *request, uint16_t type, struct device device)
{
    struct ifinfomsg *link = begin(request, type, 0, sizeof *link);
    link->ifi_index = (int)device.index;
    return link;
}

static struct address parse_address(const char *text)
{
    struct address address = {.family = AF_INET, .size = 4};
    if (strchr(text, ':'))
        address = (struct address){.family = AF_INET6, .size = 16};
    inet_pton(address.family, text, &address.bytes);
    return address;
}

bool device_set_sizes(struct device device, uint32_t mtu, uint32_t queue_length)
{
    struct request request;
    begin_link(&request, RTM_NEWLINK, device);
    mnl_attr_put_u32(request.message, IFLA_MTU, mtu);
    mnl_attr_put_u32(request.message, IFLA_TXQLEN, queue_length);
    return exchange(device, &request, NULL, NULL);
}

bool device_remove_qdisc(struct device device)
{
    struct request request;
    struct tcmsg *qdisc =
        begin(&request, RTM_NEWQDISC, NLM_F_CREATE | NLM_F_REPLACE, sizeof *qdisc);
    qdisc->tcm_ifindex = (int)device.index;
    qdisc->tcm_parent = TC_H_ROOT;
    mnl_attr_put_strz(request.message, TCA_KIND, "noqueue");
    return exchange(device, &request, NULL, NULL);
}

bool device_set_up(struct device device)
{
    struct request request;
    struct ifinfomsg *link = begin_link(&request, RTM_NEWLINK, device);
    link->ifi_flags = link->ifi_change = IFF_UP;
    return exchange(device, &request, NULL, NULL);
}

bool device_add_address(struct device device, const char *address, bool deprecated)
{
    struct request request;
    struct address local = parse_address(address);
    struct ifaddrmsg *header = begin(&request, RTM_NEWADDR, NLM_F_CREATE, sizeof *header);
    header->ifa_family = local.family;
    header->ifa_prefixlen = (uint8_t)(8 * local.size);
    header->ifa_flags = IFA_F_NODAD;
    header->ifa_index = device.index;
    mnl_attr_put(request.message, IFA_LOCAL, local.size, &local.bytes);
    struct ifa_cacheinfo lifetimes = {.ifa_prefered = 0, .ifa_valid = UINT32_MAX};
    if (deprecated)
        mnl_attr_put(request.message, IFA_CACHEINFO, sizeof lifetimes, &lifetimes);
    return exchange(device, &request, NULL, NULL);
}

bool device_add_route(struct device device, const struct route *route)
{
    struct request request;
    struct address source = parse_address(route->source);
    uint16_t flags = NLM_F_CREATE | (route->among_others ? NLM_F_EXCL : NLM_F_REPLACE);
    struct rtmsg *header = begin(&request, RTM_NEWROUTE, flags, sizeof *header);
    header->rtm_family = source.family;
    header->rtm_table = RT_TABLE_MAIN;
    header->rtm_protocol = RTPROT_STATIC;
    header->rtm_scope = RT_SCOPE_LINK;
    header->rtm_type = RTN_UNICAST;
    mnl_attr_put_u32(request.message, RTA_OIF, device.index);
    if (source.family == AF_INET || route->among_others)
        mnl_attr_put(request.message, RTA_PREFSRC, source.size, &source.bytes);
    if (route->destination) {
        struct address destination = parse_address(route->destination);
        header->rtm_dst_len = (uint8_t)(8 * destination.size);
        mnl_attr_put(request.message, RTA_DST, destination.size, &destination.bytes);
        /* Only there can a route win over the loopback's own. */
        if (destination.family == AF_INET && destination.bytes.s6_addr[0] == IN_LOOPBACKNET)
            header->rtm_table = RT_TABLE_LOCAL;
    }
    if (route->congestion_control || route->initial_window > 0) {
        struct nlattr *metrics = mnl_attr_nest_start(request.message, RTA_METRICS);
        if (route->initial_window > 0)
            mnl_attr_put_u32(request.message, RTAX_INITCWND, route->initial_window);
        if (route->congestion_control &&
            !mnl_attr_put_strz_check(request.message, REQUEST_SIZE, RTAX_CC_ALGO,
                                     route->congestion_control)) {
            errno = ENAMETOOLONG;
            return false;
        }
        mnl_attr_nest_end(request.message, metrics);
    }
    return exchange(device, &request, NULL, NULL);
}

static int read_attribute(const struct nlattr *attribute, void *context)
{
    struct device_state *state = context;
    if (mnl_attr_get_type(attribute) == IFLA_MTU)
        state->mtu = mnl_attr_get_u32(attribute);
    if (mnl_attr_get_type(attribute) == IFLA_STATS64) {
        struct rtnl_link_stats64 stats = {0};
        size_t size = mnl_attr_get_payload_len(attribute);
        memcpy(&stats, mnl_attr_get_payload(attribute), size < sizeof stats ? size : sizeof stats);
        state->dropped_outgoing = stats.tx_dropped;
        state->missed_incoming = stats.rx_missed_errors;
    }
    return MNL_CB_OK;
}

static int read_link(const struct nlmsghdr *message, void *context)
{
    const struct ifinfomsg *link = mnl_nlmsg_get_payload(message);
    struct device_state *state = context;
    state->up = link->ifi_flags & IFF_UP;
    state->ethernet = link->ifi_type == ARPHRD_ETHER;
    return mnl_attr_parse(message, sizeof *link, read_attribute, state);
}

bool device_query(struct device device, struct device_state *state)
{
    struct request request;
    begin_link(&request, RTM_GETLINK, device);
    return exchange(device, &request, read_link, state);
}
