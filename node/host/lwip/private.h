/* Shared by the files that make a stack of lwIP. */
#ifndef SQUALL_NODE_HOST_LWIP_PRIVATE_H
#define SQUALL_NODE_HOST_LWIP_PRIVATE_H

#include "node/host/lwip/instance.h"
#include "node/host/lwip_stack.h"

#include <lwip/netif.h>
#include <lwip/tcp.h>

struct lwip_stack {
    struct stack base;
    struct lwip_instance instance;
    struct lwip_setup setup;
    struct event on_tick;
    nanos ticked_until; /* TCP's timer has had, or been spared, every tick up to this */
    bool is_ticking;
    uint16_t last_port;
    GSList *listeners;
    GSList *mailboxes;
    struct netif *interfaces[DIRECTIONS];
    struct bridge *bridge; /* may be NULL */
};

/* Before any call to lwIP. */
struct lwip_stack *lwip_stack_enter(struct stack *base);
/* After any that may have given TCP something to wait for. */
void lwip_stack_review_timer(struct lwip_stack *stack);

ip_addr_t lwip_peer_address(const struct lwip_stack *stack, bool ipv6);
bool lwip_check_service(const struct lwip_stack *stack, const struct service *service,
                        GError **error);

bool lwip_tcp_listen(struct stack *base, const struct service *service, struct acceptor acceptor,
                     GError **error);
struct stream *lwip_tcp_connect(struct stack *base, const struct service *service, GError **error);
void lwip_tcp_push(struct stream *base);
void lwip_tcp_close(struct stream *base, bool reset);
void lwip_tcp_sample(struct lwip_stack *stack);
bool lwip_tcp_listens_at(const struct lwip_stack *stack, uint16_t port);
void lwip_tcp_trim_time_wait(void);
/* Also the connections that are closed, but not yet gone. */
void lwip_tcp_free_all(struct lwip_stack *stack);

struct mailbox *lwip_mailbox_open(struct stack *base, const struct service *service,
                                  GError **error);
void lwip_mailbox_post(struct mailbox *base, uint8_t *bytes, size_t count);
/* Returns whether one has the port. */
bool lwip_mailbox_deliver(const struct lwip_stack *stack, uint16_t port, const uint8_t *bytes,
                          size_t count);
void lwip_mailbox_free(gpointer base);

#endif
