#include "node/host/keeper_link.h"

#include <stdalign.h>
#include <sys/socket.h>

#define CONTROL_SIZE CMSG_SPACE(KEEPER_FDS_MOST * sizeof(int))

void keeper_send(int link, const struct keeper_message *message)
{
    struct keeper_message copy = *message;
    alignas(struct cmsghdr) char control[CONTROL_SIZE] = {0};
    struct iovec vector = {&copy, sizeof copy};
    struct msghdr header = {.msg_iov = &vector, .msg_iovlen = 1};
    if (message->fd_count > 0) {
        size_t size = message->fd_count * sizeof(int);
        struct cmsghdr rights = {
            .cmsg_len = CMSG_LEN(size), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
        memcpy(control, &rights, sizeof rights);
        memcpy(control + CMSG_LEN(0), message->fds, size);
        header.msg_control = control;
        header.msg_controllen = CMSG_SPACE(size);
    }
    /* If the other side has gone, the next receive shows it. */
    sendmsg(link, &header, MSG_NOSIGNAL);
}

void keeper_say(int link, enum keeper_word word, int value, const char *text)
{
    struct keeper_message message = {.word = word, .value = value};
    g_strlcpy(message.text, text ? text : "", sizeof message.text);
    keeper_send(link, &message);
}

void keeper_say_notes(int link, const GPtrArray *notes)
{
    for (guint i = 0; i < notes->len; i++)
        keeper_say(link, KEEPER_NOTE, 0, g_ptr_array_index(notes, i));
}

bool keeper_receive(int link, struct keeper_message *message)
{
    alignas(struct cmsghdr) char control[CONTROL_SIZE];
    struct iovec vector = {message, sizeof *message};
    struct msghdr header = {.msg_iov = &vector,
                            .msg_iovlen = 1,
                            .msg_control = control,
                            .msg_controllen = sizeof control};
    ssize_t length;
    do
        length = recvmsg(link, &header, MSG_CMSG_CLOEXEC);
    while (length < 0 && errno == EINTR);
    if (length != sizeof *message)
        return false;
    const struct cmsghdr *rights = CMSG_FIRSTHDR(&header);
    size_t size = rights ? rights->cmsg_len - CMSG_LEN(0) : 0;
    if (size != message->fd_count * sizeof(int))
        return false;
    if (rights)
        memcpy(message->fds, CMSG_DATA(rights), size);
    return true;
}
