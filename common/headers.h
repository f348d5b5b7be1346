/* What Squall reads from a packet's IP and transport headers. */
#ifndef SQUALL_COMMON_HEADERS_H
#define SQUALL_COMMON_HEADERS_H

#include <stddef.h>
#include <stdint.h>

#define IP_PACKET_MOST 65535
#define IPV4_HEADER_SIZE 20
#define IPV6_HEADER_SIZE 40
#define UDP_HEADER_SIZE 8
#define TCP_HEADER_SIZE 20
#define ECN_BITS 0x03

enum tcp_flag {
    TCP_FIN = 0x01,
    TCP_SYN = 0x02,
    TCP_RST = 0x04,
    TCP_PSH = 0x08,
    TCP_ACK = 0x10,
    TCP_CWR = 0x80,
};

/* Has no padding, so it can be compared and hashed as bytes. */
struct flow_key {
    uint8_t source[16]; /* IPv4 uses the first four bytes */
    uint8_t destination[16];
    uint16_t source_port; /* 0 where there is none, as in a later fragment */
    uint16_t destination_port;
    uint8_t version; /* 4, 6, or 0 for a packet that is neither */
    uint8_t protocol;
};

struct headers {
    struct flow_key flow;
    uint8_t tcp_flags;
    uint8_t traffic_class;
    uint16_t transport_offset;
    uint16_t payload_offset; /* the transport offset, unless a TCP or UDP header was read */
    uint32_t sequence;
    uint32_t acknowledgement;
};

/* Reads as far as the bytes make sense. Never fails, and never reads past `length`. */
void headers_parse(const uint8_t *bytes, size_t length, struct headers *headers);

/* The key that the answers have. */
struct flow_key flow_key_reverse(const struct flow_key *key);
/* Of `struct flow_key`, in the form that GLib's hash tables take. */
unsigned flow_key_hash(const void *flow);
int flow_key_equal(const void *one, const void *other);

#endif
