#include "common/text_file.h"

#include "common/io.h"
#include "common/quantity.h"

#include <fcntl.h>
#include <iconv.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#define CHUNK ((size_t)64 << 10)
#define LINE_LIMIT ((size_t)4 << 20)

struct text_file {
    char *path;
    gzFile source;
    size_t limit;
    size_t bytes_read;
    bool exhausted;
    GError *failure;

    const char *encoding; /* NULL unless it needs converting */
    iconv_t converter;
    char raw[CHUNK];
    size_t raw_length; /* part of a character, left over from the last chunk */
    bool after_return;

    GString *text; /* decoded */
    size_t position;
    size_t line;
};

static bool fail_too_large(const char *path, size_t limit, GError **error)
{
    g_autofree char *size = quantity_format(QUANTITY_SIZE, (int64_t)limit);
    return fail_input(error, "%s: larger than the limit of %s for this kind of file", path, size);
}

static bool is_forbidden;
static _Thread_local const char *forbidden_because;

void text_file_forbid_all(void)
{
    is_forbidden = true;
}

void text_file_forbid(const char *reason)
{
    forbidden_because = reason;
}

static bool open_source(struct text_file *file, GError **error)
{
    const char *path = file->path;
    if (is_forbidden)
        return fail_input(error, "%s: a node reads only the data that its controller has stored",
                          path);
    if (forbidden_because)
        return fail_input(error, "%s: %s", path, forbidden_because);
    AUTO_CLOSE int fd = strcmp(path, "-") == 0 ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                               : open(path, O_RDONLY | O_CLOEXEC);
    struct stat status;
    if (fd < 0 || fstat(fd, &status) < 0)
        return fail_input_errno(error, "%s", path);
    if (S_ISDIR(status.st_mode))
        return fail_input(error, "%s: this is a folder, not a file", path);
    if ((size_t)status.st_size > file->limit)
        return fail_too_large(path, file->limit, error);
    file->source = gzdopen(io_steal(&fd), "rb");
    return file->source || fail_errno(error, "%s", path);
}

struct text_file *text_file_open(const char *path, size_t limit, GError **error)
{
    g_autoptr(TextFile) file = g_new0(struct text_file, 1);
    file->path = g_strdup(path);
    file->limit = limit;
    file->text = g_string_new(NULL);
    return open_source(file, error) ? g_steal_pointer(&file) : NULL;
}

void text_file_close(struct text_file *file)
{
    if (file->source)
        gzclose(file->source);
    if (file->encoding)
        iconv_close(file->converter);
    g_clear_error(&file->failure);
    g_string_free(file->text, TRUE);
    g_free(file->path);
    g_free(file);
}

/* Without a mark, UTF-16 shows in the zero halves of its first characters. */
static const char *wide_encoding(const char *bytes, size_t length)
{
    if (length >= 4 && memcmp(bytes, "\xff\xfe\0\0", 4) == 0)
        return "UTF-32LE";
    if (length >= 4 && memcmp(bytes, "\0\0\xfe\xff", 4) == 0)
        return "UTF-32BE";
    if (length >= 2 && memcmp(bytes, "\xff\xfe", 2) == 0)
        return "UTF-16LE";
    if (length >= 2 && memcmp(bytes, "\xfe\xff", 2) == 0)
        return "UTF-16BE";
    if (length >= 4 && bytes[0] && !bytes[1] && bytes[2] && !bytes[3])
        return "UTF-16LE";
    if (length >= 4 && !bytes[0] && bytes[1] && !bytes[2] && bytes[3])
        return "UTF-16BE";
    return NULL;
}

static bool check_read(struct text_file *file, int count, GError **error)
{
    int code = Z_OK;
    gzerror(file->source, &code);
    if (code == Z_ERRNO)
        return fail_input_errno(error, "%s", file->path);
    return (count >= 0 && code == Z_OK) ||
           fail_input(error, "%s: the gzip data is damaged or cut off", file->path);
}

size_t text_file_read_bytes(struct text_file *file, void *bytes, size_t count)
{
    if (file->failure)
        return 0;
    int got = gzread(file->source, bytes, (unsigned)MIN(count, CHUNK));
    /* What zlib unpacked before it met the end is good, and is read first. */
    if (got <= 0)
        check_read(file, got, &file->failure);
    return (size_t)MAX(got, 0);
}

size_t text_file_peek(struct text_file *file, uint8_t *bytes, size_t count)
{
    count = text_file_read_bytes(file, bytes, count);
    for (size_t left = count; left > 0; left--)
        gzungetc(bytes[left - 1], file->source);
    return count;
}

bool text_file_is_cut_off(const struct text_file *file)
{
    int code = Z_OK;
    gzerror(file->source, &code);
    return code == Z_BUF_ERROR;
}

static bool read_chunk(struct text_file *file, GError **error)
{
    int count =
        gzread(file->source, file->raw + file->raw_length, (unsigned)(CHUNK - file->raw_length));
    if (!check_read(file, count, error))
        return false;
    if (file->bytes_read == 0 && (file->encoding = wide_encoding(file->raw, (size_t)count)))
        file->converter = iconv_open("UTF-8", file->encoding);
    file->raw_length += (size_t)count;
    file->bytes_read += (size_t)count;
    file->exhausted = count == 0;
    return file->bytes_read <= file->limit || fail_too_large(file->path, file->limit, error);
}

static bool decode_chunk(struct text_file *file, GError **error)
{
    if (!file->encoding) {
        g_string_append_len(file->text, file->raw, (gssize)file->raw_length);
        file->raw_length = 0;
        return true;
    }
    size_t start = file->text->len;
    size_t room = 2 * CHUNK;
    char *in = file->raw;
    char *out = g_string_set_size(file->text, start + room)->str + start;
    bool whole = iconv(file->converter, &in, &file->raw_length, &out, &room) != (size_t)-1;
    bool valid = whole || (errno == EINVAL && !file->exhausted);
    g_string_truncate(file->text, (size_t)(out - file->text->str));
    memmove(file->raw, in, file->raw_length);
    return valid ||
           fail_input(error, "%s: it starts like %s text, but is not", file->path, file->encoding);
}

/* CR, CR LF and the CR CR LF of a file that was converted twice all become LF. */
static void unify_line_ends(struct text_file *file, size_t start)
{
    GString *text = file->text;
    char *out = text->str + start;
    const char *end = text->str + text->len;
    if (!file->after_return && !memchr(out, '\r', text->len - start))
        return;
    for (const char *in = out; in < end; in++) {
        bool swallowed = (*in == '\n' && file->after_return) ||
                         (*in == '\r' && file->after_return && in[1] == '\n');
        file->after_return = *in == '\r';
        if (!swallowed)
            *out++ = (char)(*in == '\r' ? '\n' : *in);
    }
    g_string_truncate(text, (size_t)(out - text->str));
}

static bool refill(struct text_file *file, GError **error)
{
    GString *text = g_string_erase(file->text, 0, (gssize)file->position);
    file->position = 0;
    if (text->len > LINE_LIMIT)
        return fail_input(error, "%s:%zu: this line is longer than 4 MiB", file->path,
                          file->line + 1);
    size_t start = text->len;
    bool first = file->bytes_read == 0;
    if (!read_chunk(file, error) || !decode_chunk(file, error))
        return false;
    if (first && g_str_has_prefix(text->str, "\xef\xbb\xbf"))
        g_string_erase(text, 0, 3);
    unify_line_ends(file, start);
    /* DOS tools end a file with Ctrl-Z. */
    if (file->exhausted && g_str_has_suffix(text->str, "\x1a"))
        g_string_truncate(text, text->len - 1);
    return true;
}

char *text_file_line(struct text_file *file)
{
    while (!file->failure) {
        char *line = file->text->str + file->position;
        char *end = strchrnul(line, '\n');
        bool at_end = end == file->text->str + file->text->len;
        if (*end == '\n' || (at_end && file->exhausted && end > line)) {
            file->position += (size_t)(end - line) + !at_end;
            file->line++;
            *end = '\0';
            return line;
        }
        if (!at_end)
            (void)fail_input(&file->failure, "%s:%zu: a zero byte: this is not a text file",
                             file->path, file->line + 1);
        else if (file->exhausted)
            break;
        else
            refill(file, &file->failure);
    }
    return NULL;
}

size_t text_file_line_number(const struct text_file *file)
{
    return file->line;
}

bool text_file_has_more_lines(const struct text_file *file, size_t most)
{
    const size_t shortest_line = sizeof "0\n" - 1;
    struct stat status;
    if (strcmp(file->path, "-") == 0 || stat(file->path, &status) < 0 || !S_ISREG(status.st_mode) ||
        (gzdirect(file->source) && (size_t)status.st_size / shortest_line < most))
        return false;
    g_autoptr(TextFile) again = text_file_open(file->path, file->limit, NULL);
    while (again && text_file_line(again)) {
        if (again->line > most)
            return true;
    }
    return false;
}

bool text_file_ended(const struct text_file *file, GError **error)
{
    if (file->failure)
        g_propagate_error(error, g_error_copy(file->failure));
    return !file->failure;
}

GString *text_file_read(const char *path, size_t limit, GError **error)
{
    g_autoptr(TextFile) file = text_file_open(path, limit, error);
    if (!file)
        return NULL;
    g_autoptr(GString) text = g_string_new(NULL);
    for (const char *line; (line = text_file_line(file));)
        g_string_append_c(g_string_append(text, line), '\n');
    return text_file_ended(file, error) ? g_steal_pointer(&text) : NULL;
}
