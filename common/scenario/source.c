#include "common/scenario/source.h"

#include "common/text_file.h"

#define INCLUDE_DEPTH_LIMIT 8
#define INCLUDE_COUNT_LIMIT 1000
#define INCLUDED_SIZE_LIMIT ((size_t)16 << 20)
#define NESTING_LIMIT 32
/* libconfig takes time quadratic in the size of a group. */
#define KEY_LIMIT 1000
/* Each takes some 400 bytes of memory, for two of text. */
#define ITEM_LIMIT 300000

/* What spans the included files. */
struct expansion {
    struct source *source;
    unsigned includes;
    size_t included_bytes;
    unsigned items;
    unsigned nesting;
    unsigned keys[NESTING_LIMIT + 1]; /* in each group that is open */
    char last;                        /* the last character of the last token */
    bool last_was_number;
};

struct scanner {
    struct expansion *whole;
    const char *path;
    const char *at;
    unsigned line;
    unsigned depth;
};

static bool scan_file(struct scanner *scanner, GError **error);

static bool fail_here(const struct scanner *scanner, const char *cause, GError **error)
{
    return fail_input(error, "%s:%u: %s", scanner->path, scanner->line, cause);
}

static void emit(struct scanner *scanner, const char *text, size_t length)
{
    g_string_append_len(scanner->whole->source->text, text, (gssize)length);
}

/* Each line goes out with its first token, so that blank lines cost no memory. */
static void start_token(struct scanner *scanner, unsigned *emitted_line)
{
    struct source *source = scanner->whole->source;
    if (*emitted_line == scanner->line)
        return;
    if (source->origins->len > 0)
        emit(scanner, "\n", 1);
    g_ptr_array_add(source->origins, g_strdup_printf("%s:%u", scanner->path, scanner->line));
    *emitted_line = scanner->line;
}

static bool skip_blanks_and_comments(struct scanner *scanner, GError **error)
{
    for (;;) {
        const char *at = scanner->at;
        const char *end;
        if (g_ascii_isspace(*at)) {
            end = at + 1;
        } else if (at[0] == '\xc2' && at[1] == '\xa0') {
            end = at + 2;
        } else if (*at == '#' || (at[0] == '/' && at[1] == '/')) {
            end = at + strcspn(at, "\n");
            scanner->whole->source->has_comments = true;
        } else if (at[0] == '/' && at[1] == '*') {
            end = strstr(at + 2, "*/");
            if (!end)
                return fail_here(scanner, "this /* comment is never closed", error);
            end += 2;
            scanner->whole->source->has_comments = true;
        } else {
            return true;
        }
        for (; at < end; at++)
            scanner->line += *at == '\n';
        scanner->at = end;
    }
}

/* The length of the string at the scanner, with its quotes; 0 if its line ends first. */
static size_t string_length(const struct scanner *scanner)
{
    const char *end = scanner->at + 1;
    for (; *end && *end != '"' && *end != '\n'; end++) {
        if (*end == '\\' && (end[1] == '"' || end[1] == '\\'))
            end++;
    }
    return *end == '"' ? (size_t)(end + 1 - scanner->at) : 0;
}

static bool scan_string(struct scanner *scanner, GError **error)
{
    size_t length = string_length(scanner);
    if (length == 0)
        return fail_here(scanner, "this string has no closing quote on its line", error);
    if (scanner->whole->last_was_number)
        return fail_here(scanner, "a number and its unit go inside one pair of quotes", error);
    emit(scanner, scanner->at, length);
    scanner->at += length;
    return true;
}

static bool scan_number(struct scanner *scanner, GError **error)
{
    size_t length = strcspn(scanner->at, " \t\n;,)]}#\"=:({[");
    const char *comment = g_strstr_len(scanner->at, (gssize)length, "//");
    comment = comment ? comment : g_strstr_len(scanner->at, (gssize)length, "/*");
    length = comment ? (size_t)(comment - scanner->at) : length;
    g_autofree char *token = g_strndup(scanner->at, length);

    char *end;
    bool hexadecimal = g_ascii_strncasecmp(token, "0x", 2) == 0;
    errno = 0;
    guint64 integer = g_ascii_strtoull(token, &end, 16);
    if (hexadecimal && errno != 0)
        return fail_here(scanner, "this number is too large", error);
    if (!hexadecimal)
        (void)g_ascii_strtod(token, &end);
    if (end == token || end[strspn(end, "L")] != '\0')
        return fail_input(error, "%s:%u: put the value in quotes: \"%s\"", scanner->path,
                          scanner->line, token);
    if (scanner->whole->last == '"' || scanner->whole->last_was_number)
        return fail_here(scanner, "two values in a row; is a ';' or ',' missing?", error);

    *end = '\0';
    GString *text = scanner->whole->source->text;
    if (hexadecimal)
        g_string_append_printf(text, "\"%" G_GUINT64_FORMAT "\"", integer);
    else
        g_string_append_printf(text, "\"%s\"", token);
    scanner->at += length;
    return true;
}

static bool scan_word(struct scanner *scanner, GError **error)
{
    size_t length = 0;
    while (g_ascii_isalnum(scanner->at[length]) ||
           (scanner->at[length] && strchr("_-*", scanner->at[length])))
        length++;
    g_autofree char *word = g_strndup(scanner->at, length);
    const char *next = scanner->at + length + strspn(scanner->at + length, " \t\n");
    bool is_flag = g_ascii_strcasecmp(word, "true") == 0 || g_ascii_strcasecmp(word, "false") == 0;
    if (*next == '.')
        return fail_input(error, "%s:%u: in a file, a dotted name is a group: %s = { ... };",
                          scanner->path, scanner->line, word);
    if (scanner->whole->last_was_number && *next != '=' && *next != ':')
        return fail_here(scanner, "a number and its unit go inside one pair of quotes", error);
    if (!is_flag && (scanner->whole->last == '=' || scanner->whole->last == ':'))
        return fail_input(error, "%s:%u: put the value in quotes: \"%s\"", scanner->path,
                          scanner->line, word);
    emit(scanner, word, length);
    emit(scanner, " ", 1);
    scanner->at += length;
    return true;
}

static bool scan_include(struct scanner *scanner, GError **error)
{
    scanner->whole->source->has_includes = true;
    scanner->at += strlen("@include");
    scanner->at += strspn(scanner->at, " \t");
    size_t length = *scanner->at == '"' ? string_length(scanner) : 0;
    if (length == 0)
        return fail_here(scanner, "@include takes a file name in quotes", error);
    if (scanner->depth == INCLUDE_DEPTH_LIMIT || ++scanner->whole->includes > INCLUDE_COUNT_LIMIT)
        return fail_here(scanner, "too many includes; does a file include itself?", error);

    g_autofree char *name = g_strndup(scanner->at + 1, length - 2);
    g_autofree char *folder = g_path_get_dirname(scanner->path);
    bool as_written = g_path_is_absolute(name) || strcmp(folder, ".") == 0;
    g_autofree char *path = as_written ? g_strdup(name) : g_build_filename(folder, name, NULL);
    scanner->at += length;
    g_autoptr(GString) text = text_file_read(path, SOURCE_SIZE_LIMIT, error);
    if (!text)
        return fail_within(error, "%s:%u: cannot include ", scanner->path, scanner->line);
    scanner->whole->included_bytes += text->len;
    if (scanner->whole->included_bytes > INCLUDED_SIZE_LIMIT)
        return fail_here(scanner, "the included files add up to more than 16 MiB", error);
    struct scanner inner = {scanner->whole, path, text->str, 1, scanner->depth + 1};
    return scan_file(&inner, error);
}

static bool scan_punctuation(struct scanner *scanner, GError **error)
{
    struct expansion *whole = scanner->whole;
    char mark = *scanner->at;
    if (mark == '\'' || g_str_has_prefix(scanner->at, "\u201c") ||
        g_str_has_prefix(scanner->at, "\u201d") || g_str_has_prefix(scanner->at, "\u201e"))
        return fail_here(scanner, "strings take straight double quotes: \"...\"", error);
    if (!strchr("=:;,{}()[]", mark))
        return fail_input(error, "%s:%u: unexpected character '%.*s'", scanner->path, scanner->line,
                          (int)g_utf8_skip[(guchar)mark], scanner->at);
    if (strchr("{([", mark) && ++whole->nesting > NESTING_LIMIT)
        return fail_here(scanner, "nested more than " G_STRINGIFY(NESTING_LIMIT) " deep", error);
    if (strchr("})]", mark) && whole->nesting > 0)
        whole->keys[whole->nesting--] = 0;
    if (strchr("=:", mark) && ++whole->keys[whole->nesting] > KEY_LIMIT)
        return fail_here(scanner, "more than " G_STRINGIFY(KEY_LIMIT) " keys in one group", error);
    if (strchr("=:,{([", mark) && ++whole->items > ITEM_LIMIT)
        return fail_here(
            scanner, "more than " G_STRINGIFY(ITEM_LIMIT) " keys, groups and items in all", error);
    /* Arrays must be of one type, and lists need not; we tell them apart nowhere. */
    emit(scanner, mark == '[' ? "(" : mark == ']' ? ")" : scanner->at, 1);
    scanner->at++;
    return true;
}

static bool scan_token(struct scanner *scanner, GError **error)
{
    char first = *scanner->at;
    bool number = g_ascii_isdigit(first) || strchr("+-.", first);
    bool scanned;
    if (number)
        scanned = scan_number(scanner, error);
    else if (first == '"')
        scanned = scan_string(scanner, error);
    else if (g_ascii_isalpha(first))
        scanned = scan_word(scanner, error);
    else
        scanned = scan_punctuation(scanner, error);
    if (!scanned)
        return false;
    scanner->whole->last = scanner->at[-1];
    scanner->whole->last_was_number = number;
    return true;
}

static bool scan_file(struct scanner *scanner, GError **error)
{
    unsigned emitted_line = 0;
    while (skip_blanks_and_comments(scanner, error)) {
        if (*scanner->at == '\0')
            return true;
        if (scanner->whole->source->text->len > SOURCE_SIZE_LIMIT)
            return fail_here(scanner, "with its includes, the scenario is larger than 4 MiB",
                             error);
        if (g_str_has_prefix(scanner->at, "@include")) {
            if (!scan_include(scanner, error))
                return false;
            emitted_line = 0;
            continue;
        }
        start_token(scanner, &emitted_line);
        if (!scan_token(scanner, error))
            return false;
    }
    return false;
}

bool source_prepare(struct source *source, const char *text, const char *path, GError **error)
{
    *source = (struct source){g_string_new(NULL), g_ptr_array_new_with_free_func(g_free)};
    struct expansion whole = {.source = source};
    struct scanner scanner = {&whole, path, text, 1, 0};
    if (!scan_file(&scanner, error))
        return false;
    if (source->origins->len == 0)
        g_ptr_array_add(source->origins, g_strdup_printf("%s:1", path));
    if (whole.nesting > 0)
        return fail_input(error, "%s: the scenario ends before a '{' or '(' is closed",
                          source_origin(source, source->origins->len));
    return true;
}

void source_clear(struct source *source)
{
    g_string_free(source->text, TRUE);
    g_ptr_array_unref(source->origins);
}

const char *source_origin(const struct source *source, unsigned line)
{
    return g_ptr_array_index(source->origins, CLAMP(line, 1, source->origins->len) - 1);
}
