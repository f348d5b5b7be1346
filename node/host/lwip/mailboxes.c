/* UDP and ICMP echoes, through lwIP's raw interface. */
#include "node/host/lwip/private.h"

#include <lwip/inet_chksum.h>
#include <lwip/prot/icmp.h>
#include <lwip/prot/icmp6.h>
#include <lwip/raw.h>
#include <lwip/udp.h>

struct lwip_mailbox {
    struct mailbox base;
    struct service service;
    struct udp_pcb *udp; /* one of these two */
    struct raw_pcb *icmp;
    uint16_t identifier;
    uint16_t echoes;
};

static void deliver(const struct lwip_mailbox *mailbox, struct pbuf *data, uint16_t skipped)
{
    static uint8_t joined[UINT16_MAX];
    const uint16_t count = (uint16_t)(data->tot_len - skipped);
    if (mailbox->base.received && count > 0)
        mailbox->base.received(mailbox->base.context,
                               pbuf_get_contiguous(data, joined, sizeof joined, count, skipped),
                               count);
    pbuf_free(data);
}

static void on_datagram(void *context, struct udp_pcb *pcb G_GNUC_UNUSED, struct pbuf *data,
                        const ip_addr_t *from G_GNUC_UNUSED, u16_t port G_GNUC_UNUSED)
{
    deliver(context, data, 0);
}

/* Gets the packet with its IP header. Returns whether it has taken it. */
static u8_t on_icmp(void *context, struct raw_pcb *pcb G_GNUC_UNUSED, struct pbuf *packet,
                    const ip_addr_t *from G_GNUC_UNUSED)
{
    const struct lwip_mailbox *mailbox = context;
    const uint16_t start = mailbox->service.ipv6 ? IP6_HLEN : IP_HLEN;
    struct icmp_echo_hdr echo;
    if (pbuf_copy_partial(packet, &echo, sizeof echo, start) < sizeof echo ||
        echo.id != mailbox->identifier ||
        echo.type != (mailbox->service.ipv6 ? ICMP6_TYPE_EREP : ICMP_ER))
        return 0;
    /* lwIP checks the sum only after raw receivers have had the packet. */
    ip6_addr_t ends[2] = {0};
    pbuf_copy_partial(packet, ends[0].addr, sizeof ends->addr, offsetof(struct ip6_hdr, src));
    pbuf_copy_partial(packet, ends[1].addr, sizeof ends->addr, offsetof(struct ip6_hdr, dest));
    pbuf_remove_header(packet, start);
    if ((mailbox->service.ipv6
             ? ip6_chksum_pseudo(packet, IP6_NEXTH_ICMP6, packet->tot_len, &ends[0], &ends[1])
             : inet_chksum_pbuf(packet)) == 0)
        deliver(mailbox, packet, sizeof echo);
    else
        pbuf_free(packet);
    return 1;
}

struct mailbox *lwip_mailbox_open(struct stack *base, const struct service *service, GError **error)
{
    struct lwip_stack *stack = lwip_stack_enter(base);
    const u8_t type = service->ipv6 ? IPADDR_TYPE_V6 : IPADDR_TYPE_V4;
    if (!lwip_check_service(stack, service, error))
        return NULL;
    struct lwip_mailbox *mailbox = g_new(struct lwip_mailbox, 1);
    stack->mailboxes = g_slist_prepend(stack->mailboxes, mailbox);
    *mailbox = (struct lwip_mailbox){
        {base}, *service, .identifier = htons((uint16_t)g_slist_length(stack->mailboxes))};
    if (service->port == 0) {
        mailbox->icmp = raw_new_ip_type(type, service->ipv6 ? IP6_NEXTH_ICMP6 : IP_PROTO_ICMP);
        mailbox->icmp->chksum_reqd = service->ipv6;
        mailbox->icmp->chksum_offset = offsetof(struct icmp_echo_hdr, chksum);
        raw_recv(mailbox->icmp, on_icmp, mailbox);
        return &mailbox->base;
    }
    mailbox->udp = udp_new_ip_type(type);
    udp_recv(mailbox->udp, on_datagram, mailbox);
    if (udp_bind(mailbox->udp, &(ip_addr_t){.type = type}, service->port) == ERR_OK)
        return &mailbox->base;
    (void)fail_system(error, "cannot take port %u", service->port);
    return NULL;
}

void lwip_mailbox_post(struct mailbox *base, uint8_t *bytes, size_t count)
{
    struct lwip_mailbox *mailbox = (struct lwip_mailbox *)base;
    const ip_addr_t peer = lwip_peer_address(lwip_stack_enter(base->stack), mailbox->service.ipv6);
    struct pbuf *data = pbuf_alloc(PBUF_TRANSPORT, (u16_t)count, PBUF_RAM);
    if (!data)
        return;
    memcpy(data->payload, bytes, count);
    if (mailbox->udp) {
        udp_sendto(mailbox->udp, data, &peer, mailbox->service.port);
    } else {
        pbuf_add_header(data, sizeof(struct icmp_echo_hdr));
        struct icmp_echo_hdr *echo = data->payload;
        *echo = (struct icmp_echo_hdr){.type = mailbox->service.ipv6 ? ICMP6_TYPE_EREQ : ICMP_ECHO,
                                       .id = mailbox->identifier,
                                       .seqno = htons(++mailbox->echoes)};
        echo->chksum = mailbox->service.ipv6 ? 0 : inet_chksum(echo, data->len);
        raw_sendto(mailbox->icmp, data, &peer);
    }
    pbuf_free(data);
}

bool lwip_mailbox_deliver(const struct lwip_stack *stack, uint16_t port, const uint8_t *bytes,
                          size_t count)
{
    for (const GSList *each = stack->mailboxes; each; each = each->next) {
        const struct lwip_mailbox *mailbox = each->data;
        if (!mailbox->udp || mailbox->service.port != port)
            continue;
        if (mailbox->base.received && count > 0)
            mailbox->base.received(mailbox->base.context, bytes, count);
        return true;
    }
    return false;
}

void lwip_mailbox_free(gpointer base)
{
    struct lwip_mailbox *mailbox = base;
    if (mailbox->udp)
        udp_remove(mailbox->udp);
    else
        raw_remove(mailbox->icmp);
    g_free(mailbox);
}
