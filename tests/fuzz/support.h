/* What the fuzz targets share. They run from the repository's root. */
#ifndef SQUALL_TESTS_FUZZ_SUPPORT_H
#define SQUALL_TESTS_FUZZ_SUPPORT_H

#include "common/error.h"

#include <stdint.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* What is left of the fuzzer's bytes. */
struct input {
    const uint8_t *at;
    size_t left;
};

/* Fewer at the end. */
struct input input_take(struct input *input, size_t count);
/* Takes a byte, of which '0' gives 0, so that seeds stay text. */
unsigned input_choose(struct input *input, size_t choices);
/* Takes a big-endian length of two bytes, and so many after it. */
struct input input_take_chunk(struct input *input);
/* The caller frees these. The first takes a line; the second, all the rest. */
char *input_take_line(struct input *input);
char *input_text(struct input input);

/* Writes a file in a folder of this process's own, and gives its path, which lasts. */
const char *scratch_write(const char *name, struct input content);
/* A socket of this type that does not block. Its peer has sent it all, or each chunk. */
int socket_with_chunks(int type, struct input chunks, int *peer);

/* A reader either succeeds or says why not. Clears the error, and returns `succeeded`. */
static inline bool check_outcome(bool succeeded, GError **error)
{
    if (succeeded)
        g_assert_no_error(*error);
    else
        g_assert_nonnull(*error);
    g_clear_error(error);
    return succeeded;
}

/* Has the sanitizer look at each byte. */
void check_readable(const void *bytes, size_t count);

#endif
