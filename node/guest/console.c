#include "node/guest/console.h"

#include "common/io.h"

#include <fcntl.h>
#include <glib.h>
#include <unistd.h>

#define TAIL_SIZE 16384
#define PANIC "Kernel panic"

char *console_last_words(const char *path)
{
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);
    char tail[TAIL_SIZE + 1] = "";
    if (fd < 0 || pread(fd, tail, TAIL_SIZE, MAX(0, lseek(fd, 0, SEEK_END) - TAIL_SIZE)) <= 0)
        return NULL;
    g_strchomp(tail);
    const char *last = strrchr(tail, '\n');
    const char *line = strstr(tail, PANIC) ? strstr(tail, PANIC) : last ? last + 1 : tail;
    return *line ? g_strndup(line, strcspn(line, "\r\n")) : NULL;
}
