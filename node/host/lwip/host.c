/* An lwIP host's interfaces and timer. */
#include "node/host/lwip/bridge_private.h"

#include <lwip/ip.h>
#include <lwip/ip4_frag.h>
#include <lwip/ip6_frag.h>
#include <lwip/priv/tcp_priv.h>

#define TICK (TCP_TMR_INTERVAL * MILLISECOND)
#define TICKS_PER_SLOW_TICK (TCP_SLOW_INTERVAL / TCP_TMR_INTERVAL)
#define SERVERS_NETMASK 0xff800000

struct lwip_stack *lwip_stack_enter(struct stack *base)
{
    struct lwip_stack *stack = (struct lwip_stack *)base;
    lwip_instance_enter(&stack->instance);
    if (stack->is_ticking)
        return stack;
    /* The ticks that an idle host was spared still age its connections. */
    const nanos idle = stack->setup.clock->now(stack->setup.clock) - stack->ticked_until;
    const int64_t slow_ticks = idle / (TICKS_PER_SLOW_TICK * TICK);
    *lwip_variables.ticks += (uint32_t)slow_ticks;
    stack->ticked_until += slow_ticks * TICKS_PER_SLOW_TICK * TICK;
    return stack;
}

static bool tcp_awaits_anything(void)
{
    for (const struct tcp_pcb *pcb = *lwip_variables.active; pcb; pcb = pcb->next) {
        const bool is_at_rest =
            pcb->state == ESTABLISHED || pcb->state == CLOSE_WAIT || pcb->state == FIN_WAIT_2;
        if (!is_at_rest || pcb->unacked || pcb->unsent || pcb->ooseq ||
            pcb->flags & (TF_ACK_DELAY | TF_CLOSEPEND))
            return true;
    }
    return false;
}

void lwip_stack_review_timer(struct lwip_stack *stack)
{
    struct host_clock *clock = stack->setup.clock;
    if (stack->is_ticking || !tcp_awaits_anything())
        return;
    stack->is_ticking = true;
    clock->set_timer(clock, &stack->on_tick,
                     stack->ticked_until +
                         ((clock->now(clock) - stack->ticked_until) / TICK + 1) * TICK);
}

static void on_tick(void *context)
{
    struct lwip_stack *stack = lwip_stack_enter(context);
    tcp_tmr();
    stack->ticked_until +=
        (stack->setup.clock->now(stack->setup.clock) - stack->ticked_until) / TICK * TICK;
    stack->is_ticking = false;
    lwip_tcp_sample(stack);
    if (stack->bridge)
        bridge_settle(stack->bridge);
    lwip_stack_review_timer(stack);
}

/* lwIP has no use for the rest, and aborts on some of UDP-Lite. */
static bool is_spoken_protocol(uint8_t protocol)
{
    return protocol == IPPROTO_TCP || protocol == IPPROTO_UDP || protocol == IPPROTO_ICMP ||
           protocol == IPPROTO_ICMPV6;
}

/* One byte tells, unless IPv6 has extension headers. */
static bool is_spoken(const uint8_t *packet, size_t length)
{
    if (length < IPV4_HEADER_SIZE)
        return false;
    if (is_spoken_protocol(packet[packet[0] >> 4 == 6 ? 6 : 9]))
        return true;
    struct headers headers;
    headers_parse(packet, length, &headers);
    return is_spoken_protocol(headers.flow.protocol);
}

static void take_packet(struct stack *base, enum direction direction, const uint8_t *packet,
                        size_t length)
{
    struct lwip_stack *stack = lwip_stack_enter(base);
    struct pbuf *buffer =
        is_spoken(packet, length) ? pbuf_alloc(PBUF_RAW, (u16_t)length, PBUF_RAM) : NULL;
    if (!buffer)
        return;
    memcpy(buffer->payload, packet, length);
    if (ip_input(buffer, stack->interfaces[direction_reverse(direction)]) != ERR_OK)
        pbuf_free(buffer);
    lwip_stack_review_timer(stack);
}

static err_t send_packet(struct netif *interface, const struct pbuf *packet)
{
    static uint8_t joined[UINT16_MAX];
    const struct lwip_stack *stack = interface->state;
    stack->setup.send(
        stack->setup.context, interface == stack->interfaces[UPLINK] ? UPLINK : DOWNLINK,
        pbuf_get_contiguous(packet, joined, sizeof joined, packet->tot_len, 0), packet->tot_len);
    return ERR_OK;
}

static err_t send_ipv4(struct netif *interface, struct pbuf *packet,
                       const ip4_addr_t *hop G_GNUC_UNUSED)
{
    return send_packet(interface, packet);
}

static err_t send_ipv6(struct netif *interface, struct pbuf *packet,
                       const ip6_addr_t *hop G_GNUC_UNUSED)
{
    return send_packet(interface, packet);
}

static err_t set_up_interface(struct netif *interface)
{
    interface->output = send_ipv4;
    interface->output_ip6 = send_ipv6;
    interface->mtu = ((struct lwip_stack *)interface->state)->setup.mtu;
    return ERR_OK;
}

static ip_addr_t address_of(const struct host_address *host, bool ipv6)
{
    ip_addr_t address = {.type = ipv6 ? IPADDR_TYPE_V6 : IPADDR_TYPE_V4};
    if (ipv6)
        memcpy(ip_2_ip6(&address)->addr, &host->ipv6, sizeof host->ipv6);
    else
        ip_2_ip4(&address)->addr = host->ipv4.s_addr;
    return address;
}

ip_addr_t lwip_peer_address(const struct lwip_stack *stack, bool ipv6)
{
    return address_of(&stack->setup.peer, ipv6);
}

bool lwip_check_service(const struct lwip_stack *stack, const struct service *service,
                        GError **error)
{
    if (service->ipv6 && IN6_IS_ADDR_UNSPECIFIED(&stack->setup.peer.ipv6))
        return fail_input(error, "the other end has no IPv6 address");
    return !service->congestion_control || strcmp(service->congestion_control, "reno") == 0 ||
           fail_input(error, "lwIP has no congestion control \"%s\", only reno",
                      service->congestion_control);
}

/* The last one added takes all packets that are not for an earlier one's network. */
static void add_interface(struct lwip_stack *stack, enum direction direction)
{
    const struct host_address *own = &stack->setup.interfaces[direction].address;
    const ip_addr_t ipv4 = address_of(own, false);
    const ip_addr_t ipv6 = address_of(own, true);
    const ip4_addr_t mask = {htonl(SERVERS_NETMASK)};
    struct netif *interface = stack->interfaces[direction] = g_new0(struct netif, 1);
    netif_add(interface, ip_2_ip4(&ipv4), &mask, NULL, stack, set_up_interface, ip_input);
    if (!IN6_IS_ADDR_UNSPECIFIED(&own->ipv6)) {
        netif_ip6_addr_set(interface, 0, ip_2_ip6(&ipv6));
        netif_ip6_addr_set_state(interface, 0, IP6_ADDR_PREFERRED);
    }
    netif_set_default(interface);
    netif_set_link_up(interface);
    netif_set_up(interface);
}

/* Only its timers free them. With the interfaces down, it tells nobody. */
static void expire_fragments(const struct lwip_stack *stack)
{
    FOR_EACH_DIRECTION (direction) {
        if (stack->interfaces[direction])
            netif_set_down(stack->interfaces[direction]);
    }
    for (int second = 0; second <= MAX(IP_REASS_MAXAGE, IPV6_REASS_MAXAGE); second++) {
        ip_reass_tmr();
        ip6_reass_tmr();
    }
}

static void destroy(struct stack *base)
{
    struct lwip_stack *stack = lwip_stack_enter(base);
    stack->setup.clock->set_timer(stack->setup.clock, &stack->on_tick, NEVER);
    lwip_tcp_free_all(stack);
    g_slist_free_full(stack->mailboxes, lwip_mailbox_free);
    expire_fragments(stack);
    lwip_instance_clear(&stack->instance);
    g_free(stack->interfaces[UPLINK]);
    g_free(stack->interfaces[DOWNLINK]);
    g_free(stack);
}

struct stack *lwip_stack_create(const struct lwip_setup *setup, GError **error G_GNUC_UNUSED)
{
    struct lwip_stack *stack = g_new(struct lwip_stack, 1);
    *stack = (struct lwip_stack){.base = {lwip_tcp_listen, lwip_tcp_connect, lwip_tcp_push,
                                          lwip_tcp_close, lwip_mailbox_open, lwip_mailbox_post,
                                          take_packet, destroy},
                                 .setup = *setup,
                                 .on_tick = event_make(on_tick, stack, PRIORITY_CONTROL),
                                 .ticked_until = -(nanos)(setup->chance % TICK)};
    lwip_instance_enter(&stack->instance);
    FOR_EACH_DIRECTION (direction) {
        if (setup->interfaces[direction].exists)
            add_interface(stack, direction);
    }
    return &stack->base;
}
