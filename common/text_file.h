/*
 * The one place where users' text files are read and decoded. Files may be pipes or gzip. Lines
 * come out as UTF-8 with no byte-order mark; UTF-16 and UTF-32 are converted. Bytes of a legacy
 * code page are passed on as they are, so that they matter only where they are used.
 */
#ifndef SQUALL_COMMON_TEXT_FILE_H
#define SQUALL_COMMON_TEXT_FILE_H

#include "common/error.h"

#include <stdint.h>

struct text_file;

/* A file of more than `limit` bytes, once unpacked, is refused. "-" is standard input. */
struct text_file *text_file_open(const char *path, size_t limit, GError **error);
/* For a node, whose controller sends all that it needs, and must not get to read its files. */
void text_file_forbid_all(void);
/* Has this thread refuse every file, with this reason, until it is called with NULL. */
void text_file_forbid(const char *reason);
void text_file_close(struct text_file *file);
typedef struct text_file TextFile;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(TextFile, text_file_close)

/* Without its line end. The caller may change it; it lasts until the next. NULL after the last. */
char *text_file_line(struct text_file *file);
/* The number of the last line given, counted from 1. */
size_t text_file_line_number(const struct text_file *file);
/* Looks ahead, by reading a large file a second time. Of a pipe it cannot tell, and says no. */
bool text_file_has_more_lines(const struct text_file *file, size_t most);
/* After the last line: whether that was the file's true end, rather than a failure. */
bool text_file_ended(const struct text_file *file, GError **error);

/*
 * For a file that may prove not to be text, before any line is read. Peeking gives at most 64 bytes
 * and leaves them to be read. Both give unpacked bytes, and leave failures to text_file_ended.
 */
size_t text_file_peek(struct text_file *file, uint8_t *bytes, size_t count);
size_t text_file_read_bytes(struct text_file *file, void *bytes, size_t count);
/* Whether the failure is that gzip data ends too early. */
bool text_file_is_cut_off(const struct text_file *file);

/* A whole file, with LF line ends. The caller frees it. */
GString *text_file_read(const char *path, size_t limit, GError **error);

#endif
