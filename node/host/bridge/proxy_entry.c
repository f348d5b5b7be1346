/* Where a proxy's clients come in. Each gets a port of the client host's. */
#include "node/host/bridge/doors.h"

#include "common/io.h"
#include "common/preload/address_map.h"
#include "common/remote/endpoint.h"
#include "node/host/bridge/real_socket.h"
#include "node/host/keeper_link.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <stdalign.h>

#define FIRST_PORT 1024
#define PORT_COUNT (UINT16_MAX + 1 - FIRST_PORT)

struct sender {
    union socket_address address;
    /* Which of this machine's addresses it wrote to. Replies must come from that. */
    alignas(struct cmsghdr) char source[CMSG_SPACE(sizeof(struct in6_pktinfo))];
    size_t source_length;
};

struct proxy_entry {
    struct door base;
    struct door_setup setup;
    struct flow_key pattern;
    int listener;
    int spare; /* a descriptor to give up, so as to turn a client away */
    bool has_run_out;
    uint32_t calls;
    struct event on_calls;

    int datagrams;
    uint32_t drops;
    uint32_t senders_seen;
    GHashTable *ports;                 /* of the senders: each key is one of those below */
    struct sender senders[PORT_COUNT]; /* by port; the oldest gives way */
    struct event on_datagrams;
    uint8_t payload[IP_PACKET_MOST];
};

static struct flow_key flow_from(const struct proxy_entry *entry, uint8_t protocol, size_t index)
{
    struct flow_key flow = entry->pattern;
    flow.protocol = protocol;
    flow.source_port = (uint16_t)(FIRST_PORT + index % PORT_COUNT);
    return flow;
}

static void turn_away(struct proxy_entry *entry)
{
    if (!entry->has_run_out)
        keeper_say(
            entry->setup.link, KEEPER_NOTE, 0,
            "the proxy is out of descriptors, and resets new connections; raise `ulimit -Hn`");
    entry->has_run_out = true;
    io_close(&entry->spare);
    real_socket_abort(&(int){accept4(entry->listener, NULL, NULL, SOCK_CLOEXEC)});
    entry->spare = open("/dev/null", O_RDONLY | O_CLOEXEC);
}

static void on_calls(void *context)
{
    struct proxy_entry *entry = context;
    struct bridge *bridge = *entry->setup.bridge;
    int fd = accept4(entry->listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0 && (errno == EMFILE || errno == ENFILE))
        turn_away(entry);
    for (int tries = 0; fd >= 0 && tries < PORT_COUNT; tries++) {
        const struct flow_key flow = flow_from(entry, IPPROTO_TCP, entry->calls++);
        if (!bridge_has_connection(bridge, &flow))
            bridge_dial(bridge, &flow, io_steal(&fd));
    }
    real_socket_abort(&fd);
}

static size_t remember(struct proxy_entry *entry, const struct sender *sender)
{
    struct sender *known = g_hash_table_lookup(entry->ports, sender);
    if (!known) {
        known = &entry->senders[entry->senders_seen++ % PORT_COUNT];
        g_hash_table_remove(entry->ports, known);
    }
    memcpy(known, sender, sizeof *known);
    g_hash_table_add(entry->ports, known);
    return (size_t)(known - entry->senders);
}

/* The routes are to choose a reply's interface. */
static void forget_interface(struct msghdr *message)
{
    struct cmsghdr *item = CMSG_FIRSTHDR(message);
    if (item)
        memset(CMSG_DATA(item) + (item->cmsg_level == IPPROTO_IP
                                      ? offsetof(struct in_pktinfo, ipi_ifindex)
                                      : offsetof(struct in6_pktinfo, ipi6_ifindex)),
               0, sizeof(int));
}

static void on_datagrams(void *context)
{
    struct proxy_entry *entry = context;
    for (int i = 0; i < DATAGRAM_BATCH; i++) {
        struct sender sender = {.address.ipv6 = {0}};
        struct iovec payload = {entry->payload, sizeof entry->payload};
        struct msghdr message = {&sender.address, sizeof sender.address, &payload, 1,
                                 sender.source,   sizeof sender.source};
        const ssize_t length = recvmsg(entry->datagrams, &message, 0);
        if (length < 0)
            break;
        forget_interface(&message);
        sender.source_length = message.msg_controllen;
        const struct flow_key flow = flow_from(entry, IPPROTO_UDP, remember(entry, &sender));
        bridge_post(*entry->setup.bridge, &flow, (struct iovec){entry->payload, (size_t)length});
    }
    real_socket_report_drops(entry->datagrams, &entry->drops, entry->setup.link);
}

static bool deliver(struct door *base, const struct flow_key *flow, struct iovec payload)
{
    struct proxy_entry *entry = (struct proxy_entry *)base;
    if (flow->source_port < FIRST_PORT)
        return false;
    struct sender *sender = &entry->senders[flow->source_port - FIRST_PORT];
    return sendmsg(entry->datagrams,
                   &(struct msghdr){&sender->address, sizeof sender->address, &payload, 1,
                                    sender->source, sender->source_length},
                   0) >= 0;
}

static void destroy(struct door *base)
{
    struct proxy_entry *entry = (struct proxy_entry *)base;
    dispatcher_remove(entry->setup.dispatcher, &entry->on_calls);
    dispatcher_remove(entry->setup.dispatcher, &entry->on_datagrams);
    io_close(&entry->listener);
    io_close(&entry->spare);
    io_close(&entry->datagrams);
    g_hash_table_unref(entry->ports);
    g_free(entry);
}

/* At the address and port that TCP got. */
static bool open_datagrams(struct proxy_entry *entry, GError **error)
{
    union socket_address address = {.ipv6 = {0}};
    socklen_t length = sizeof address;
    getsockname(entry->listener, &address.any, &length);
    entry->datagrams = real_socket_open(address.any.sa_family, SOCK_DGRAM);
    real_socket_set(entry->datagrams, IPPROTO_IPV6, IPV6_V6ONLY, 0);
    if (address.any.sa_family == AF_INET)
        real_socket_set(entry->datagrams, IPPROTO_IP, IP_PKTINFO, 1);
    else
        real_socket_set(entry->datagrams, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1);
    if (bind(entry->datagrams, &address.any, length) < 0)
        return fail_errno(error, "cannot take UDP at %s", entry->setup.plan->proxy.listen);
    return true;
}

static bool furnish(struct proxy_entry *entry, GError **error)
{
    const struct host_plan *plan = entry->setup.plan;
    g_autofree char *target = NULL;
    entry->listener = endpoint_listen(plan->proxy.listen, error);
    if (entry->listener < 0 ||
        !endpoint_parse(plan->proxy.to, &target, &entry->pattern.destination_port, error))
        return false;
    inet_pton(AF_INET, plan->addresses[SIDE_CLIENT].ipv4, entry->pattern.source);
    inet_pton(AF_INET, plan->addresses[SIDE_SERVER].ipv4, entry->pattern.destination);
    real_socket_tune(entry->listener);
    return !plan->proxy.has_udp || open_datagrams(entry, error);
}

static void begin(struct door *base)
{
    struct proxy_entry *entry = (struct proxy_entry *)base;
    const struct proxy_request *proxy = &entry->setup.plan->proxy;
    dispatcher_add_descriptor(entry->setup.dispatcher, &entry->on_calls, entry->listener);
    if (proxy->has_udp)
        dispatcher_add_descriptor(entry->setup.dispatcher, &entry->on_datagrams, entry->datagrams);
    const struct endpoint own = endpoint_local(entry->listener);
    g_autofree char *name = endpoint_format(&own);
    g_autofree char *text = g_strdup_printf("listening on %s, for %s to %s", name,
                                            proxy->has_udp ? "TCP and UDP" : "TCP", proxy->to);
    keeper_say(entry->setup.link, KEEPER_NOTE, 0, text);
}

static guint hash_sender(gconstpointer sender)
{
    const union socket_address *address = sender;
    return (address->ipv4.sin_addr.s_addr ^ address->ipv6.sin6_addr.s6_addr32[3]) * 31 +
           address->ipv4.sin_port;
}

static gboolean is_same_sender(gconstpointer one, gconstpointer other)
{
    return memcmp(one, other, sizeof(union socket_address)) == 0;
}

struct door *proxy_entry_open(const struct door_setup *setup, GError **error)
{
    struct proxy_entry *entry = g_new0(struct proxy_entry, 1);
    entry->base = (struct door){.deliver = deliver, .destroy = destroy, .begin = begin};
    entry->setup = *setup;
    entry->pattern.version = 4;
    entry->spare = open("/dev/null", O_RDONLY | O_CLOEXEC);
    entry->datagrams = -1;
    entry->ports = g_hash_table_new(hash_sender, is_same_sender);
    entry->on_calls = event_make(on_calls, entry, PRIORITY_CONTROL);
    entry->on_datagrams = event_make(on_datagrams, entry, PRIORITY_CONTROL);
    if (furnish(entry, error))
        return &entry->base;
    destroy(&entry->base);
    return NULL;
}
