/* Small helpers for descriptors. */
#ifndef SQUALL_COMMON_IO_H
#define SQUALL_COMMON_IO_H

#include <stdbool.h>
#include <stddef.h>

/* Writes it all, across short writes and signals. Returns the bytes written; errno says why few. */
size_t io_write_all(int fd, const void *data, size_t length);
/* The same for a socket, with no SIGPIPE. False leaves errno set. */
bool io_send_all(int socket, const void *data, size_t length);
/* Reads until the buffer is full. At the end of input it returns false with errno 0. */
bool io_read_all(int fd, void *data, size_t length);
/* Writes text to a file that exists, such as a sysctl. False leaves errno set. */
bool io_write_text(const char *path, const char *text);
/* One of Squall's programs: that beside this one, else any on PATH, else NULL. The caller frees it.
 */
char *io_find_program(const char *name);
/* One of Squall's private files: beside this program, else where they are installed; or NULL. */
char *io_find_private(const char *name);
/* Only if it is stopped: to one that is exiting, SIGCONT can make LeakSanitizer wait for good. */
void io_continue_child(int process);
/* Closes *fd unless it is negative, and sets it to -1. Keeps errno. */
void io_close(int *fd);

#define AUTO_CLOSE __attribute__((cleanup(io_close)))

/* Takes a descriptor out of an AUTO_CLOSE variable. */
static inline int io_steal(int *fd)
{
    int taken = *fd;
    *fd = -1;
    return taken;
}

#endif
