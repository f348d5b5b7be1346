/*
 * Parameter tables. One entry declares a parameter; validation, --set, the stored scenario and
 * the reference page all come from it.
 */
#ifndef SQUALL_COMMON_PARAM_PARAM_H
#define SQUALL_COMMON_PARAM_PARAM_H

#include "common/quantity.h"

#include <stddef.h>

/* What a number holds when it was given as its parameter's keyword, such as "auto". */
#define PARAM_KEYWORD INT64_C(-1)

/* No type's field is larger. */
#define PARAM_VALUE_MOST 48

struct param;

/* What parsing a value may need besides its text. */
struct param_context {
    GStringChunk *strings; /* owns text values */
    GPtrArray *memory;     /* owns what else values point to */
    GPtrArray *series;     /* owns what is read from files */
    const char *folder;    /* that file names are relative to; NULL for the working folder */
};

struct param_type {
    bool (*parse)(const struct param *param, const char *text, void *field,
                  const struct param_context *context, GError **error);
    /* Exact, so that parsing gives the same value. The caller frees it. */
    char *(*format)(const struct param *param, const void *field);
    /* What the reference page says is allowed. The caller frees it. */
    char *(*explain)(const struct param *param);
    size_t size;             /* of the field */
    enum quantity_kind kind; /* for numbers */
    bool takes_list;         /* [1, 2] reads as "1, 2" */
    /*
     * Only for a group's key "file", which the group's own name also stands for. Reads the file,
     * once all keys have their values. `key` is the group's whole path.
     */
    bool (*load)(const struct param *param, void *field, const struct param_context *context,
                 const char *key, GError **error);
};

struct param {
    const char *name; /* dots mark groups: "queue.limit" */
    const struct param_type *type;
    size_t offset;
    const char *fallback; /* the default, as a user would write it */
    const char *least;
    const char *most;
    const char *keyword;        /* a word that may stand for the value */
    const char *const *choices; /* NULL-terminated, in the order of the field's enum */
    const char *help;
    const char *downlink_fallback; /* for a stage's parameter whose default differs there */
    const char *replaces;          /* a key that any value of this one sets to its keyword */
    const char *serves;            /* a key whose file this one helps to read */
    bool is_basic;                 /* most users set it, so a form does not fold it away */
};

/* Held in an int64_t, in the base unit of the quantity. */
extern const struct param_type param_number, param_time, param_rate, param_size, param_probability,
    param_frequency;
/* A double, with no unit. */
extern const struct param_type param_factor;
/* A struct quantity: packets, a size or a time. */
extern const struct param_type param_queue_limit;
/* An enum, a bool, and a const char * (NULL for the keyword). */
extern const struct param_type param_choice, param_flag, param_text;
/* Text that is a unicast address. */
extern const struct param_type param_ipv4, param_ipv6;

/* Tables end with an entry whose name is NULL. */
const struct param *param_find(const struct param *table, const char *name);
/* The key "file" of the group of this name, if it has one. */
const struct param *param_find_file(const struct param *table, const char *group);
size_t param_count(const struct param *table);
void param_set_defaults(const struct param *table, void *values,
                        const struct param_context *context);
bool param_parse(const struct param *param, const char *text, void *values,
                 const struct param_context *context, GError **error);
char *param_format(const struct param *param, const void *values);

/* For the types' own use. */

/* Ignores case and outer spaces. `word` may be NULL. */
bool param_is_word(const char *text, const char *word);
int64_t param_bound(const struct param *param, const char *text);
/* A quantity of the type's kind within the parameter's range, or its keyword. */
bool param_parse_quantity(const struct param *param, const char *text, int64_t *value,
                          GError **error);
/* The caller frees it. */
char *param_file_path(const struct param_context *context, const char *name);

#endif
