/* Where a proxy's connections and datagrams go on to its target. */
#include "node/host/bridge/doors.h"

#include "common/io.h"
#include "common/remote/endpoint.h"
#include "node/host/bridge/real_socket.h"
#include "node/host/keeper_link.h"

#include <unistd.h>

/* The one that has been silent longest gives way. Half of the descriptors are left to TCP. */
#define SENDERS_MOST 4096

/* A socket of its own, so that the target's replies find it. */
struct sender {
    struct proxy_exit *exit;
    struct flow_key flow;
    int fd;
    uint32_t drops;
    GList age;
    struct event on_replies;
};

struct proxy_exit {
    struct door base;
    struct door_setup setup;
    struct addrinfo *targets;
    bool has_complained;
    struct sender *senders[UINT16_MAX + 1]; /* by port */
    GQueue by_age;
    uint8_t payload[IP_PACKET_MOST];
};

static int connect_to(const struct addrinfo *target, int type)
{
    AUTO_CLOSE int fd = real_socket_open(target->ai_family, type);
    return fd >= 0 &&
                   (connect(fd, target->ai_addr, target->ai_addrlen) == 0 || errno == EINPROGRESS)
               ? io_steal(&fd)
               : -1;
}

static int call(struct door *base, const struct flow_key *flow G_GNUC_UNUSED, unsigned attempt)
{
    struct proxy_exit *exit = (struct proxy_exit *)base;
    unsigned begun = 0;
    for (const struct addrinfo *target = exit->targets; target; target = target->ai_next) {
        /* An address with no route fails at once, and is no attempt. */
        AUTO_CLOSE int probe = connect_to(target, SOCK_DGRAM);
        if (probe >= 0 && begun++ == attempt)
            return connect_to(target, SOCK_STREAM);
    }
    const bool is_our_fault = begun == 0 && errno == EMFILE;
    g_autofree char *text = g_strdup_printf(
        "%s %s, so the proxy resets those of its clients", exit->setup.plan->proxy.to,
        is_our_fault ? "has all the connections that `ulimit -Hn` allows" : "takes no connection");
    if (!exit->has_complained)
        keeper_say(exit->setup.link, KEEPER_NOTE, 0, text);
    exit->has_complained = true;
    return -1;
}

static void forget(struct sender *sender)
{
    struct proxy_exit *exit = sender->exit;
    dispatcher_remove(exit->setup.dispatcher, &sender->on_replies);
    g_queue_unlink(&exit->by_age, &sender->age);
    exit->senders[sender->flow.destination_port] = NULL;
    io_close(&sender->fd);
    g_free(sender);
}

static void refresh(struct sender *sender)
{
    g_queue_unlink(&sender->exit->by_age, &sender->age);
    g_queue_push_tail_link(&sender->exit->by_age, &sender->age);
}

static void on_replies(void *context)
{
    struct sender *sender = context;
    struct proxy_exit *exit = sender->exit;
    for (int i = 0; i < DATAGRAM_BATCH; i++) {
        const ssize_t length = recv(sender->fd, exit->payload, sizeof exit->payload, 0);
        if (length < 0)
            break;
        bridge_post(*exit->setup.bridge, &sender->flow,
                    (struct iovec){exit->payload, (size_t)length});
    }
    refresh(sender);
    real_socket_report_drops(sender->fd, &sender->drops, exit->setup.link);
}

/* UDP cannot tell which of a name's addresses is served, and IPv4's most often is. */
static const struct addrinfo *datagram_target(const struct proxy_exit *exit)
{
    const struct addrinfo *target = exit->targets;
    while (target && target->ai_family != AF_INET)
        target = target->ai_next;
    return target ? target : exit->targets;
}

static struct sender *add_sender(struct proxy_exit *exit, const struct flow_key *flow)
{
    if (exit->by_age.length >= MIN(SENDERS_MOST, sysconf(_SC_OPEN_MAX) / 2))
        forget(exit->by_age.head->data);
    const int fd = connect_to(datagram_target(exit), SOCK_DGRAM);
    if (fd < 0)
        return NULL;
    struct sender *sender = exit->senders[flow->destination_port] = g_new(struct sender, 1);
    *sender = (struct sender){exit, *flow,    fd,
                              0,    {sender}, event_make(on_replies, sender, PRIORITY_CONTROL)};
    g_queue_push_tail_link(&exit->by_age, &sender->age);
    dispatcher_add_descriptor(exit->setup.dispatcher, &sender->on_replies, fd);
    return sender;
}

static bool deliver(struct door *base, const struct flow_key *flow, struct iovec payload)
{
    struct proxy_exit *exit = (struct proxy_exit *)base;
    struct sender *sender = exit->senders[flow->destination_port];
    if (!exit->setup.plan->proxy.has_udp || (!sender && !(sender = add_sender(exit, flow))))
        return false;
    refresh(sender);
    send(sender->fd, payload.iov_base, payload.iov_len, 0);
    return real_socket_failure(sender->fd) != ECONNREFUSED;
}

static void destroy(struct door *base)
{
    struct proxy_exit *exit = (struct proxy_exit *)base;
    while (exit->by_age.head)
        forget(exit->by_age.head->data);
    freeaddrinfo(exit->targets);
    g_free(exit);
}

struct door *proxy_exit_open(const struct door_setup *setup, GError **error)
{
    struct addrinfo *targets = endpoint_resolve(setup->plan->proxy.to, error);
    if (!targets)
        return NULL;
    struct proxy_exit *exit = g_new0(struct proxy_exit, 1);
    exit->base = (struct door){.call = call, .deliver = deliver, .destroy = destroy};
    exit->setup = *setup;
    exit->targets = targets;
    return &exit->base;
}
