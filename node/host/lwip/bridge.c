/* Sorts the packets that reach a bridge, and carries its datagrams. */
#include "common/checksum.h"
#include "node/host/lwip/bridge_private.h"

#include "common/bytes.h"
#include "node/host/bridge/reassembly.h"

#include <lwip/udp.h>

#define ICMP_HEADER_SIZE 8
#define DATAGRAM_MOST (IP_PACKET_MOST - IPV4_HEADER_SIZE - UDP_HEADER_SIZE)

ip_addr_t bridge_address(const struct flow_key *flow, const uint8_t bytes[16])
{
    ip_addr_t address = {.type = flow->version == 6 ? IPADDR_TYPE_V6 : IPADDR_TYPE_V4};
    memcpy(ip_2_ip6(&address)->addr, bytes, sizeof flow->source);
    return address;
}

static enum direction outgoing_of(const struct bridge *bridge)
{
    return bridge->stack->interfaces[UPLINK] ? UPLINK : DOWNLINK;
}

void bridge_pass(struct bridge *bridge, const uint8_t *packet, size_t length)
{
    struct stack *stack = bridge->setup.stack;
    stack->take_packet(stack, direction_reverse(outgoing_of(bridge)), packet, length);
}

static bool is_for_us(const struct bridge *bridge, const uint8_t *packet,
                      const struct headers *headers)
{
    const struct host_address *own = &bridge->stack->setup.interfaces[outgoing_of(bridge)].address;
    if (headers->flow.version == 6)
        return memcmp(headers->flow.destination, &own->ipv6, sizeof own->ipv6) == 0;
    return headers->flow.version == 4 &&
           memcmp(headers->flow.destination, &own->ipv4, sizeof own->ipv4) == 0 &&
           checksum_fold(checksum_add(0, packet, headers->transport_offset)) == UINT16_MAX;
}

static bool is_intact(const struct flow_key *flow, const uint8_t *segment, size_t length)
{
    uint32_t sum = 0;
    if (flow->protocol != IPPROTO_ICMP) {
        sum = checksum_add((uint32_t)length + flow->protocol, flow->source, sizeof flow->source);
        sum = checksum_add(sum, flow->destination, sizeof flow->destination);
    }
    return checksum_fold(checksum_add(sum, segment, length)) == UINT16_MAX;
}

static void take_datagram(struct bridge *bridge, const uint8_t *packet, size_t length,
                          const struct headers *headers)
{
    struct iovec whole;
    if (!reassembly_take(bridge->reassembly, packet, length, headers, &whole))
        return;
    uint8_t *udp = whole.iov_base;
    if (whole.iov_len < UDP_HEADER_SIZE || load_be16(udp + 4) != whole.iov_len ||
        (load_be16(udp + 6) != 0 && !is_intact(&headers->flow, udp, whole.iov_len)))
        return;
    struct flow_key flow = flow_key_reverse(&headers->flow);
    flow.source_port = load_be16(udp + 2);
    flow.destination_port = load_be16(udp);
    const struct iovec payload = {udp + UDP_HEADER_SIZE, whole.iov_len - UDP_HEADER_SIZE};
    if (lwip_mailbox_deliver(bridge->stack, flow.source_port, payload.iov_base, payload.iov_len))
        return;
    /* With no one at the port, lwIP answers that it is unreachable. */
    if (!bridge->setup.door->deliver(bridge->setup.door, &flow, payload) &&
        whole.iov_len == length - headers->transport_offset)
        bridge_pass(bridge, packet, length);
}

/* 0 unless the message says that something is unreachable. */
static int failure_in(const struct flow_key *flow, const uint8_t *icmp)
{
    const bool is_ipv6 = flow->protocol == IPPROTO_ICMPV6;
    const uint8_t unreachable = is_ipv6 ? 1 : 3;
    const uint8_t port_code = is_ipv6 ? 4 : 3;
    if (icmp[0] != unreachable)
        return 0;
    return icmp[1] == port_code ? ECONNREFUSED : icmp[1] == 0 ? ENETUNREACH : EHOSTUNREACH;
}

static void take_icmp(struct bridge *bridge, const struct flow_key *flow, const uint8_t *icmp,
                      size_t length)
{
    struct headers quoted;
    const int failure = length > ICMP_HEADER_SIZE ? failure_in(flow, icmp) : 0;
    if (!failure || !is_intact(flow, icmp, length))
        return;
    const uint8_t *inner = icmp + ICMP_HEADER_SIZE;
    headers_parse(inner, length - ICMP_HEADER_SIZE, &quoted);
    if (quoted.transport_offset + 4U > length - ICMP_HEADER_SIZE)
        return;
    /* The quotation may end within TCP's header. */
    quoted.flow.source_port = load_be16(inner + quoted.transport_offset);
    quoted.flow.destination_port = load_be16(inner + quoted.transport_offset + 2);
    if (quoted.flow.protocol == IPPROTO_TCP)
        splices_fail_dial(bridge, &quoted.flow, failure);
    else if (quoted.flow.protocol == IPPROTO_UDP && failure == ECONNREFUSED &&
             bridge->setup.door->turn_down)
        bridge->setup.door->turn_down(bridge->setup.door, &quoted.flow, failure);
}

void bridge_take_packet(struct bridge *bridge, const uint8_t *packet, size_t length)
{
    struct headers headers;
    headers_parse(packet, length, &headers);
    if (!is_for_us(bridge, packet, &headers))
        return;
    const struct flow_key *flow = &headers.flow;
    const uint8_t *segment = packet + headers.transport_offset;
    const size_t segment_length = length - headers.transport_offset;
    lwip_stack_enter(bridge->setup.stack);
    if (flow->protocol == IPPROTO_UDP) {
        take_datagram(bridge, packet, length, &headers);
    } else if ((headers.tcp_flags & (TCP_SYN | TCP_ACK | TCP_RST)) == TCP_SYN &&
               !lwip_tcp_listens_at(bridge->stack, flow->destination_port)) {
        const struct flow_key back = flow_key_reverse(flow);
        if (is_intact(flow, segment, segment_length))
            splices_take_call(bridge, &back, packet, length);
    } else {
        if (flow->protocol == IPPROTO_ICMP || flow->protocol == IPPROTO_ICMPV6)
            take_icmp(bridge, flow, segment, segment_length);
        bridge_pass(bridge, packet, length);
    }
}

void bridge_post(struct bridge *bridge, const struct flow_key *flow, struct iovec payload)
{
    const size_t most =
        DATAGRAM_MOST - (flow->version == 6) * (IPV6_HEADER_SIZE - IPV4_HEADER_SIZE);
    const ip_addr_t peer = bridge_address(flow, flow->destination);
    lwip_stack_enter(bridge->setup.stack);
    struct pbuf *data = payload.iov_len <= most
                            ? pbuf_alloc(PBUF_TRANSPORT, (u16_t)payload.iov_len, PBUF_RAM)
                            : NULL;
    if (!data)
        return;
    memcpy(data->payload, payload.iov_base, payload.iov_len);
    /* It is bound to nothing, and so can send from any port. */
    bridge->udp->local_port = flow->source_port;
    udp_sendto(bridge->udp, data, &peer, flow->destination_port);
    pbuf_free(data);
}

struct bridge *bridge_create(const struct bridge_setup *setup)
{
    struct bridge *bridge = g_new(struct bridge, 1);
    *bridge =
        (struct bridge){*setup, lwip_stack_enter(setup->stack), .reassembly = reassembly_new()};
    bridge->udp = udp_new_ip_type(IPADDR_TYPE_ANY);
    splices_open(bridge);
    return bridge;
}

void bridge_destroy(struct bridge *bridge)
{
    lwip_stack_enter(bridge->setup.stack);
    splices_close(bridge);
    udp_remove(bridge->udp);
    g_free(bridge->reassembly);
    g_free(bridge);
}
