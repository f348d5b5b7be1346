/* The numbers are those of QEMU's docs/interop/vhost-user.rst. */
#include "node/guest/vhost_user.h"

#include "common/io.h"

#include <stdalign.h>
#include <sys/mman.h>
#include <sys/socket.h>

enum request {
    GET_FEATURES = 1,
    SET_MEM_TABLE = 5,
    SET_VRING_NUM = 8,
    SET_VRING_ADDR = 9,
    GET_PROTOCOL_FEATURES = 15,
    SET_BACKEND_REQ_FD = 21,
    GET_CONFIG = 24,
    VRING_KICK = 35,
};
#define BACKEND_VRING_CALL 4

enum flag {
    VERSION_ONE = 1,
    IS_REPLY = 4,
    NEEDS_REPLY = 8,
};

#define HAS_PROTOCOL_FEATURES (UINT64_C(1) << 30)
/* Replies, requests from our side, the configuration space, and notices as messages. */
#define PROTOCOL_FEATURES (1U << 3 | 1U << 5 | 1U << 9 | 1U << 14)

struct header {
    uint32_t request;
    uint32_t flags;
    uint32_t size;
};

union payload {
    uint64_t number;
    struct {
        uint32_t index;
        uint32_t size;
        uint64_t descriptors, used, offered;
    } queue;
    struct {
        uint64_t count;
        uint64_t first, size, own_address, offset;
    } memory;
    struct {
        uint32_t offset, size, flags;
        uint8_t bytes[256];
    } config;
};

static void send_message(int fd, struct header header, const union payload *payload)
{
    uint8_t bytes[sizeof header + sizeof *payload];
    memcpy(mempcpy(bytes, &header, sizeof header), payload, header.size);
    io_send_all(fd, bytes, sizeof header + header.size);
}

static void reply_with(const struct vhost_user *server, uint32_t request, uint64_t number)
{
    send_message(server->requests, (struct header){request, VERSION_ONE | IS_REPLY, sizeof number},
                 &(union payload){number});
}

/* `*passed` is a descriptor that came with it, or stays. */
static bool receive_message(int fd, struct header *header, union payload *payload, int *passed)
{
    alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(int))];
    struct msghdr message = {.msg_iov = &(struct iovec){header, sizeof *header},
                             .msg_iovlen = 1,
                             .msg_control = control,
                             .msg_controllen = sizeof control};
    if (recvmsg(fd, &message, MSG_WAITALL | MSG_CMSG_CLOEXEC) != sizeof *header)
        return false;
    if (message.msg_controllen >= CMSG_LEN(sizeof(int)))
        memcpy(passed, control + CMSG_LEN(0), sizeof(int));
    return header->size <= sizeof *payload && io_read_all(fd, payload, header->size);
}

static bool map_memory(struct vhost_user *server, const union payload *payload, int fd)
{
    const uint64_t size = payload->memory.offset + payload->memory.size;
    void *mapping = server->mapping || size < payload->memory.offset
                        ? MAP_FAILED
                        : mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (mapping == MAP_FAILED)
        return false;
    server->mapping = mapping;
    server->mapping_size = size;
    server->card.memory = (struct guest_memory){(uint8_t *)mapping + payload->memory.offset,
                                                payload->memory.first, payload->memory.size};
    return true;
}

static bool set_up_queue(struct card *card, uint32_t request, const union payload *payload)
{
    if (payload->queue.index >= CARD_QUEUES)
        return false;
    struct virtqueue *queue = &card->queues[payload->queue.index];
    if (request == SET_VRING_NUM) {
        *queue = (struct virtqueue){&card->memory, {payload->queue.size}};
        return true;
    }
    if (!queue->memory || !virtqueue_place(queue, payload->queue.descriptors,
                                           payload->queue.offered, payload->queue.used))
        return false;
    /* We look for empty buffers when we need them. */
    if (payload->queue.index == QUEUE_RECEIVE)
        queue->ring.used->flags = VRING_USED_F_NO_NOTIFY;
    return true;
}

static void reply_with_config(const struct vhost_user *server, struct header header,
                              union payload *payload)
{
    const struct virtio_net_config config = card_config(&server->card);
    if (payload->config.offset < sizeof config)
        memcpy(payload->config.bytes, (const uint8_t *)&config + payload->config.offset,
               sizeof config - payload->config.offset);
    header.flags = VERSION_ONE | IS_REPLY;
    send_message(server->requests, header, payload);
}

bool vhost_user_serve(struct vhost_user *server)
{
    struct header header;
    union payload payload = {.config = {0}};
    AUTO_CLOSE int passed = -1;
    if (!receive_message(server->requests, &header, &payload, &passed))
        return false;
    bool is_done = true;
    switch (header.request) {
    case VRING_KICK:
        server->owes_kick_reply = true;
        return true;
    case GET_FEATURES:
        reply_with(server, header.request, card_features(&server->card) | HAS_PROTOCOL_FEATURES);
        return true;
    case GET_PROTOCOL_FEATURES:
        reply_with(server, header.request, PROTOCOL_FEATURES);
        return true;
    case GET_CONFIG:
        reply_with_config(server, header, &payload);
        return true;
    case SET_MEM_TABLE:
        is_done = map_memory(server, &payload, passed);
        break;
    case SET_VRING_NUM:
    case SET_VRING_ADDR:
        is_done = set_up_queue(&server->card, header.request, &payload);
        break;
    case SET_BACKEND_REQ_FD:
        io_close(&server->calls);
        server->calls = io_steal(&passed);
        break;
    default:
        break;
    }
    if (header.flags & NEEDS_REPLY)
        reply_with(server, header.request, !is_done);
    return true;
}

void vhost_user_answer_kick(struct vhost_user *server)
{
    server->owes_kick_reply = false;
    reply_with(server, VRING_KICK, 0);
}

void vhost_user_call(struct vhost_user *server)
{
    for (uint32_t queue = 0; queue < CARD_QUEUES; queue++) {
        if (!server->card.has_news[queue])
            continue;
        server->card.has_news[queue] = false;
        server->calls_unanswered++;
        send_message(
            server->calls,
            (struct header){BACKEND_VRING_CALL, VERSION_ONE | NEEDS_REPLY, sizeof(uint64_t)},
            &(union payload){.queue.index = queue});
    }
}

bool vhost_user_take_answer(struct vhost_user *server)
{
    uint8_t answer[sizeof(struct header) + sizeof(uint64_t)];
    server->calls_unanswered--;
    return io_read_all(server->calls, answer, sizeof answer);
}

void vhost_user_clear(struct vhost_user *server)
{
    card_clear(&server->card);
    if (server->mapping)
        munmap(server->mapping, server->mapping_size);
    io_close(&server->requests);
    io_close(&server->calls);
}
