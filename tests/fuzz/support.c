#include "tests/fuzz/support.h"

#include "common/io.h"

#include <fcntl.h>
#include <sys/socket.h>
#include <unistd.h>

/* A small quarantine spares the page faults that would take most of the time. */
const char *sanitizer_options(void) __asm__("__asan_default_options");
const char *sanitizer_options(void)
{
    return "quarantine_size_mb=8:malloc_context_size=6";
}

struct input input_take(struct input *input, size_t count)
{
    const struct input taken = {input->at, MIN(count, input->left)};
    input->at += taken.left;
    input->left -= taken.left;
    return taken;
}

static uint8_t take_byte(struct input *input)
{
    return input->left > 0 ? *input_take(input, 1).at : 0;
}

unsigned input_choose(struct input *input, size_t choices)
{
    return (unsigned)((uint8_t)(take_byte(input) - '0') % choices);
}

struct input input_take_chunk(struct input *input)
{
    const size_t high = take_byte(input);
    return input_take(input, high << 8 | take_byte(input));
}

char *input_take_line(struct input *input)
{
    const uint8_t *end = memchr(input->at, '\n', input->left);
    char *line = input_text(input_take(input, end ? (size_t)(end - input->at) : input->left));
    take_byte(input);
    return line;
}

char *input_text(struct input input)
{
    return g_strndup((const char *)input.at, input.left);
}

/* scripts/fuzz removes it. */
static const char *scratch_folder(void)
{
    static char *folder;
    if (!folder)
        folder = g_dir_make_tmp("squall-fuzz-XXXXXX", NULL);
    g_assert_nonnull(folder);
    return folder;
}

/* The linker sends the readers' calls of open here, so that no input can name a real file. */
int open_confined(const char *path, int flags) __asm__("__wrap_open");
int open_confined(const char *path, int flags)
{
    g_autofree char *whole = g_canonicalize_filename(path, NULL);
    g_autofree char *samples = g_canonicalize_filename("tests/samples", NULL);
    if (g_str_has_prefix(whole, scratch_folder()) || g_str_has_prefix(whole, samples))
        return openat(AT_FDCWD, whole, flags, 0600);
    errno = ENOENT;
    return -1;
}

const char *scratch_write(const char *name, struct input content)
{
    g_autofree char *path = g_build_filename(scratch_folder(), name, NULL);
    AUTO_CLOSE int fd = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    g_assert_true(io_write_all(fd, content.at, content.left) == content.left);
    g_assert_true(ftruncate(fd, (off_t)content.left) == 0);
    return g_intern_string(path);
}

int socket_with_chunks(int type, struct input chunks, int *peer)
{
    int pair[2];
    g_assert_true(socketpair(AF_UNIX, type | SOCK_NONBLOCK, 0, pair) == 0);
    while (chunks.left > 0) {
        const struct input chunk =
            type == SOCK_STREAM ? input_take(&chunks, chunks.left) : input_take_chunk(&chunks);
        send(pair[1], chunk.at, chunk.left, 0);
    }
    if (type == SOCK_STREAM)
        shutdown(pair[1], SHUT_WR);
    *peer = pair[1];
    return pair[0];
}

void check_readable(const void *bytes, size_t count)
{
    g_free(g_memdup2(bytes, count));
}
