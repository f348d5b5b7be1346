#include "node/host/gateway.h"

#include "common/bytes.h"
#include "common/clock.h"
#include "common/headers.h"
#include "common/io.h"
#include "node/host/keeper_link.h"
#include "node/host/program.h"
#include "node/port/datagram.h"
#include "node/port/ethernet/discovery.h"

#include <libslirp.h>
#include <poll.h>

/* libslirp speaks Ethernet, so all at the client's end get a made-up hardware address. */
static const uint8_t client_hardware[ETH_ALEN] = {0x02, 0, 0, 0, 0, 0x02};

enum {
    POLL_LINK,
    POLL_PACKETS,
    POLL_OWN
};

struct gateway {
    Slirp *slirp;
    int packets;
    GArray *polls;
    bool on_segment;             /* whether the client is a device */
    struct ip_address announced; /* the latest sender */
    struct bundle input;
    struct bundle output;
    uint8_t frame[ETH_HLEN + IP_PACKET_MOST];
};

static ssize_t send_frame(const void *frame, size_t length, void *context)
{
    struct gateway *gateway = context;
    const uint8_t *bytes = frame;
    /* ARP and router advertisements go to every host, and are no part of the path. */
    if (length > ETH_HLEN && memcmp(bytes, client_hardware, ETH_ALEN) == 0)
        bundle_post(&gateway->output, gateway->packets, bytes + ETH_HLEN, length - ETH_HLEN);
    return (ssize_t)length;
}

static void feed(struct gateway *gateway, uint16_t ether_type, size_t length)
{
    memset(gateway->frame, 0xff, ETH_ALEN);
    memcpy(gateway->frame + ETH_ALEN, client_hardware, ETH_ALEN);
    store_be16(gateway->frame + ETH_HLEN - 2, ether_type);
    slirp_input(gateway->slirp, gateway->frame, (int)(ETH_HLEN + length));
}

/* So that libslirp never has to ask where to send its replies. */
static void announce(struct gateway *gateway, const struct ip_address *sender)
{
    static const struct ip_address all_nodes = {6, {0xff, 0x02, [15] = 1}};
    if (ip_address_equal(sender, &gateway->announced) || !ip_address_is_host(sender))
        return;
    gateway->announced = *sender;
    /* A gratuitous ARP request, or an unsolicited neighbour advertisement. */
    struct discovery message = {DISCOVERY_QUESTION, *sender, *sender};
    if (sender->version == 6)
        message = (struct discovery){DISCOVERY_ANSWER, *sender, all_nodes};
    memcpy(&message.hardware, client_hardware, ETH_ALEN);
    uint8_t frame[DISCOVERY_FRAME_MOST];
    slirp_input(gateway->slirp, frame, (int)discovery_build(&message, NULL, frame));
}

static const struct {
    int slirp;
    short poll;
} poll_flags[] = {{SLIRP_POLL_IN, POLLIN},
                  {SLIRP_POLL_OUT, POLLOUT},
                  {SLIRP_POLL_PRI, POLLPRI},
                  {SLIRP_POLL_ERR, POLLERR},
                  {SLIRP_POLL_HUP, POLLHUP}};

static int add_poll(int fd, int events, void *context)
{
    GArray *polls = context;
    struct pollfd entry = {.fd = fd};
    for (size_t i = 0; i < G_N_ELEMENTS(poll_flags); i++) {
        if (events & poll_flags[i].slirp)
            entry.events = (short)(entry.events | poll_flags[i].poll);
    }
    g_array_append_val(polls, entry);
    return (int)polls->len - 1;
}

static int poll_result(int index, void *context)
{
    GArray *polls = context;
    int events = 0;
    for (size_t i = 0; i < G_N_ELEMENTS(poll_flags); i++) {
        if (g_array_index(polls, struct pollfd, index).revents & poll_flags[i].poll)
            events |= poll_flags[i].slirp;
    }
    return events;
}

static int64_t read_clock(void *context G_GNUC_UNUSED)
{
    return clock_now();
}

/* libslirp's one timer sends router advertisements, which the client does not need. */
static void *new_timer(SlirpTimerCb callback G_GNUC_UNUSED, void *argument G_GNUC_UNUSED,
                       void *context)
{
    return context;
}

static void set_timer(void *timer G_GNUC_UNUSED, int64_t time G_GNUC_UNUSED,
                      void *context G_GNUC_UNUSED)
{
}

static void free_timer(void *timer G_GNUC_UNUSED, void *context G_GNUC_UNUSED)
{
}

static void ignore_fd(int fd G_GNUC_UNUSED, void *context G_GNUC_UNUSED)
{
}

static void ignore_notice(void *context G_GNUC_UNUSED)
{
}

static void ignore_complaint(const char *message G_GNUC_UNUSED, void *context G_GNUC_UNUSED)
{
}

/* Its complaints about odd packets would land in the command's terminal. */
static void ignore_log(const char *domain G_GNUC_UNUSED, GLogLevelFlags level G_GNUC_UNUSED,
                       const char *message G_GNUC_UNUSED, void *context G_GNUC_UNUSED)
{
}

static Slirp *create_slirp(const struct host_plan *plan, struct gateway *gateway)
{
    static const SlirpCb callbacks = {
        .send_packet = send_frame,
        .guest_error = ignore_complaint,
        .clock_get_ns = read_clock,
        .timer_new = new_timer,
        .timer_free = free_timer,
        .timer_mod = set_timer,
        .register_poll_fd = ignore_fd,
        .unregister_poll_fd = ignore_fd,
        .notify = ignore_notice,
    };
    const struct end_addresses *server = &plan->addresses[SIDE_SERVER];
    size_t mtu = (size_t)MIN(plan->scenario->general.mtu, IP_PACKET_MOST - ETH_HLEN);
    /* Its "network" is the one address that stands for the machine's loopback. */
    SlirpConfig config = {.version = 4,
                          .in_enabled = true,
                          .vnetmask = {INADDR_BROADCAST},
                          .in6_enabled = *server->ipv6,
                          .vprefix_len = 128,
                          .if_mtu = mtu,
                          .if_mru = mtu,
                          .disable_dns = true,
                          .disable_dhcp = true};
    inet_pton(AF_INET, server->ipv4, &config.vhost);
    inet_pton(AF_INET6, server->ipv6, &config.vhost6);
    config.vnetwork = config.vhost;
    config.vprefix_addr6 = config.vhost6;
    g_log_set_handler("Slirp", G_LOG_LEVEL_MASK, ignore_log, NULL);
    return slirp_new(&config, &callbacks, gateway);
}

static void take_packets(struct gateway *gateway)
{
    uint8_t *packet = gateway->frame + ETH_HLEN;
    bundle_receive(&gateway->input, gateway->packets, &(struct msghdr){0});
    for (struct iovec next; bundle_next(&gateway->input, &next);) {
        const size_t length = next.iov_len;
        memcpy(packet, next.iov_base, length);
        struct headers headers;
        headers_parse(packet, length, &headers);
        struct ip_address source = ip_address_at(headers.flow.version, headers.flow.source);
        struct ip_address target = ip_address_at(headers.flow.version, headers.flow.destination);
        /* The machine could send a segment's multicast back to that segment, round and round. */
        if (gateway->on_segment && !ip_address_is_host(&target))
            continue;
        announce(gateway, &source);
        feed(gateway, packet[0] >> 4 == 6 ? ETHERTYPE_IPV6 : ETHERTYPE_IP, length);
    }
}

/* libslirp wants poll's view of its sockets anew in each round, so this is no dispatcher. */
static void serve(struct gateway *gateway, int link)
{
    GArray *polls = gateway->polls;
    add_poll(link, SLIRP_POLL_IN, polls);
    add_poll(gateway->packets, SLIRP_POLL_IN, polls);
    for (;;) {
        uint32_t timeout = INT32_MAX;
        g_array_set_size(polls, POLL_OWN);
        slirp_pollfds_fill(gateway->slirp, &timeout, add_poll, polls);
        bundle_send(&gateway->output, gateway->packets, 0);
        int ready = poll((void *)polls->data, polls->len, (int)timeout);
        if (poll_result(POLL_LINK, polls) || poll_result(POLL_PACKETS, polls) & SLIRP_POLL_HUP)
            return;
        slirp_pollfds_poll(gateway->slirp, ready < 0, poll_result, polls);
        if (poll_result(POLL_PACKETS, polls))
            take_packets(gateway);
    }
}

static void warn_of_window(const struct host_plan *plan, int link)
{
    const int64_t up = scenario_outline(plan->scenario, UPLINK).rate;
    const int64_t down = scenario_outline(plan->scenario, DOWNLINK).rate;
    g_autofree char *note =
        host_plan_window_note(plan, "with no --server, libslirp's", MAX(up, down));
    if (note && up != RATE_UNLIMITED && down != RATE_UNLIMITED)
        keeper_say(link, KEEPER_NOTE, 0, note);
}

void gateway_run(const struct host_plan *plan, int link)
{
    /* Each of the client's connections is a socket of ours. */
    program_raise_file_limit();

    g_autofree struct gateway *gateway = g_new0(struct gateway, 1);
    g_autoptr(GArray) polls = g_array_new(FALSE, FALSE, sizeof(struct pollfd));
    int pair[2];
    gateway->polls = polls;
    gateway->slirp = datagram_socket_pair(pair) ? create_slirp(plan, gateway) : NULL;
    if (!gateway->slirp) {
        keeper_say(link, KEEPER_FAILED, ERROR_SYSTEM, "cannot start libslirp");
        return;
    }
    gateway->packets = pair[1];
    gateway->on_segment = end_is_device(host_plan_end(plan, SIDE_CLIENT));
    warn_of_window(plan, link);
    keeper_send(link,
                &(struct keeper_message){.word = KEEPER_READY, .fd_count = 1, .fds = {pair[0]}});
    io_close(&pair[0]);
    serve(gateway, link);
    slirp_cleanup(gateway->slirp);
}
