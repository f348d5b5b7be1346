#include "node/port/bundle.h"

#include "common/bytes.h"

#include <string.h>

uint8_t *bundle_extend(struct bundle *bundle, size_t length)
{
    uint8_t *start = bundle->bytes + bundle->length;
    if (bundle->count == BUNDLE_PACKETS_MOST ||
        bundle->length + sizeof(uint16_t) + length > sizeof bundle->bytes)
        return NULL;
    bundle->count++;
    bundle->length += sizeof(uint16_t) + length;
    store_be16(start, (uint16_t)length);
    return start + sizeof(uint16_t);
}

bool bundle_send(struct bundle *bundle, int fd, int flags)
{
    const size_t length = bundle->length;
    bundle->count = bundle->length = 0;
    return length == 0 || send(fd, bundle->bytes, length, flags | MSG_NOSIGNAL) >= 0;
}

void bundle_post(struct bundle *bundle, int fd, const uint8_t *packet, size_t length)
{
    uint8_t *room = bundle_extend(bundle, length);
    if (!room) {
        bundle_send(bundle, fd, 0);
        room = bundle_extend(bundle, length);
    }
    if (room)
        memcpy(room, packet, length);
}

ssize_t bundle_receive(struct bundle *bundle, int fd, struct msghdr *message)
{
    struct iovec vector = {bundle->bytes, sizeof bundle->bytes};
    message->msg_iov = &vector;
    message->msg_iovlen = 1;
    const ssize_t length = recvmsg(fd, message, MSG_DONTWAIT);
    message->msg_iov = NULL;
    bundle->length = length > 0 ? (size_t)length : 0;
    bundle->read_up_to = 0;
    return length;
}

bool bundle_next(struct bundle *bundle, struct iovec *packet)
{
    const size_t start = bundle->read_up_to + sizeof(uint16_t);
    if (start >= bundle->length)
        return false;
    *packet = (struct iovec){bundle->bytes + start, load_be16(bundle->bytes + bundle->read_up_to)};
    bundle->read_up_to = start + packet->iov_len;
    return packet->iov_len > 0 && bundle->read_up_to <= bundle->length;
}
