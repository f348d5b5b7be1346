#include "preload/library.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <nss.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/uio.h>
#include <unistd.h>

#define EXIT_RUN_FAILED 125
#define WORDS_MOST 12

static struct address_map *map;
static char variable[64];

void *library_next(const char *name)
{
    return dlsym(RTLD_NEXT, name);
}

static struct iovec piece_of(const char *text)
{
    const union {
        const char *given;
        char *taken;
    } pointer = {text};
    return (struct iovec){pointer.taken, strlen(text)};
}

void library_say(const char *const *words)
{
    struct iovec pieces[WORDS_MOST + 2] = {piece_of("squall: ")};
    int count = 1;
    while (*words && count <= WORDS_MOST)
        pieces[count++] = piece_of(*words++);
    pieces[count++] = piece_of("\n");
    while (writev(STDERR_FILENO, pieces, count) < 0 && errno == EINTR)
        continue;
}

static void open_map(void)
{
    const int saved = errno;
    const char *path = getenv(ADDRESS_MAP_VARIABLE);
    const int fd = path ? open(path, O_RDWR | O_CLOEXEC) : -1;
    map = mmap(NULL, sizeof *map, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (map == MAP_FAILED || map->size != sizeof *map) {
        library_say((const char *[]){program_invocation_short_name,
                                     " cannot reach the run's bridge, and would run unshaped: ",
                                     !path ? "this library is for `squall run --attach preload`"
                                     : map == MAP_FAILED ? "the run has ended, or is another user's"
                                                         : "the library is of another Squall",
                                     NULL});
        _exit(EXIT_RUN_FAILED);
    }
    close(fd);
    (void)snprintf(variable, sizeof variable, ADDRESS_MAP_VARIABLE "=%s", path);
    errno = saved;
}

struct address_map *library_map(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, open_map);
    return map;
}

const char *library_map_variable(void)
{
    library_map();
    return variable;
}

/* Before the program can change its user or its environment. */
__attribute__((constructor)) static void begin(void)
{
    if (library_map()->is_closed)
        __nss_configure_lookup("hosts", "files");
}
