#include "node/host/lwip_end.h"

#include "common/headers.h"
#include "common/io.h"
#include "node/host/bridge/doors.h"
#include "node/host/program.h"
#include "node/port/datagram.h"

struct lwip_end {
    struct stack *stack;
    struct door *door; /* these two are NULL unless it is bridged */
    struct bridge *bridge;
    struct dispatcher *dispatcher;
    enum direction incoming;
    int packets;
    struct tcp_samples samples;
    struct event on_packets;
    struct event on_output;
    struct bundle input;
    struct bundle output;
};

static void send_packet(void *context, enum direction direction G_GNUC_UNUSED,
                        const uint8_t *packet, size_t length)
{
    struct lwip_end *end = context;
    if (end->output.count == 0)
        dispatcher_set_timer(end->dispatcher, &end->on_output, 0);
    bundle_post(&end->output, end->packets, packet, length);
}

static void on_output(void *context)
{
    struct lwip_end *end = context;
    dispatcher_remove(end->dispatcher, &end->on_output);
    bundle_send(&end->output, end->packets, 0);
}

static void on_packets(void *context)
{
    struct lwip_end *end = context;
    const ssize_t length = bundle_receive(&end->input, end->packets, &(struct msghdr){0});
    if (length == 0 || (length < 0 && errno != EAGAIN))
        dispatcher_remove(end->dispatcher, &end->on_packets);
    for (struct iovec packet; bundle_next(&end->input, &packet);) {
        if (end->bridge)
            bridge_take_packet(end->bridge, packet.iov_base, packet.iov_len);
        else
            end->stack->take_packet(end->stack, end->incoming, packet.iov_base, packet.iov_len);
    }
    if (end->bridge)
        bridge_settle(end->bridge);
    on_output(end);
}

static bool open_bridge(struct lwip_end *end, const struct door_setup *setup, GError **error)
{
    program_raise_file_limit();
    if (!setup->plan->proxy.listen)
        end->door = preload_door_open(setup, error);
    else
        end->door = (setup->side == SIDE_CLIENT ? proxy_entry_open : proxy_exit_open)(setup, error);
    if (end->door)
        end->bridge = bridge_create(
            &(struct bridge_setup){end->stack, end->dispatcher, end->door, setup->link});
    return end->door != NULL;
}

struct lwip_end *lwip_end_open(const struct host_plan *plan, enum side side,
                               struct real_clock *clock, int link, int *port, GError **error)
{
    g_autofree struct lwip_end *end = g_new0(struct lwip_end, 1);
    const enum direction outgoing = side == SIDE_CLIENT ? UPLINK : DOWNLINK;
    struct lwip_setup setup = {.clock = &clock->base,
                               .peer = host_address_parse(&plan->addresses[side_opposite(side)]),
                               .mtu = (uint16_t)plan->scenario->general.mtu,
                               .samples = &end->samples,
                               .send = send_packet,
                               .context = end};
    setup.interfaces[outgoing].exists = true;
    setup.interfaces[outgoing].address = host_address_parse(&plan->addresses[side]);
    int pair[2];
    if (!datagram_socket_pair(pair)) {
        (void)fail_errno(error, "cannot make a socket");
        return NULL;
    }
    end->dispatcher = clock->dispatcher;
    end->on_output = event_make(on_output, end, PRIORITY_CONTROL);
    end->stack = lwip_stack_create(&setup, error);
    if (!end->stack || !tcp_samples_open(&end->samples, plan, side, error))
        return NULL;
    *port = pair[0];
    end->packets = pair[1];
    end->incoming = direction_reverse(outgoing);
    end->on_packets = event_make(on_packets, end, PRIORITY_CONTROL);
    if (end_is_bridged(&plan->scenario->general, side) &&
        !open_bridge(end, &(struct door_setup){plan, side, end->dispatcher, link, &end->bridge},
                     error))
        return NULL;
    return g_steal_pointer(&end);
}

void lwip_end_start(struct lwip_end *end)
{
    dispatcher_add_descriptor(end->dispatcher, &end->on_packets, end->packets);
    if (end->door && end->door->begin)
        end->door->begin(end->door);
}

struct stack *lwip_end_stack(const struct lwip_end *end)
{
    return end->stack;
}

const struct door *lwip_end_door(const struct lwip_end *end)
{
    return end->door;
}

void lwip_end_close(struct lwip_end *end)
{
    g_clear_pointer(&end->bridge, bridge_destroy);
    if (end->door)
        end->door->destroy(end->door);
    dispatcher_remove(end->dispatcher, &end->on_packets);
    end->stack->destroy(end->stack);
    dispatcher_remove(end->dispatcher, &end->on_output);
    tcp_samples_close(&end->samples);
    io_close(&end->packets);
    g_free(end);
}
