/* Conveniences over Jansson. */
#ifndef SQUALL_COMMON_JSON_H
#define SQUALL_COMMON_JSON_H

#include <glib.h>
#include <jansson.h>
#include <stdint.h>

G_DEFINE_AUTOPTR_CLEANUP_FUNC(json_t, json_decref)

/* NULL, or 0, where the key is absent or of another type. */
const char *json_text_at(const json_t *object, const char *key);
int64_t json_integer_at(const json_t *object, const char *key);

/* For people to read: bytes that are not UTF-8 are replaced. NULL gives null. */
json_t *json_readable(const char *text);

/* For paths and arguments, which may be any bytes and must arrive unchanged. */
json_t *json_bytes(const char *bytes);
char *json_bytes_value(const json_t *value);

/* A list of words, which may be NULL, each by one of the above. */
json_t *json_words(char *const *words, json_t *(*convert)(const char *));
/* Of a list made with json_bytes; empty for NULL. The caller frees it. */
GStrv json_words_value(const json_t *list);

#endif
