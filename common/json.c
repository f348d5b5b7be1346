#include "common/json.h"

const char *json_text_at(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

int64_t json_integer_at(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

json_t *json_readable(const char *text)
{
    g_autofree char *valid = text ? g_utf8_make_valid(text, -1) : NULL;
    return valid ? json_string(valid) : json_null();
}

json_t *json_bytes(const char *bytes)
{
    g_autofree char *escaped = bytes ? g_uri_escape_string(bytes, " /", FALSE) : NULL;
    return escaped ? json_string(escaped) : json_null();
}

char *json_bytes_value(const json_t *value)
{
    return g_uri_unescape_string(json_string_value(value), NULL);
}

json_t *json_words(char *const *words, json_t *(*convert)(const char *))
{
    json_t *list = json_array();
    for (; words && *words; words++)
        json_array_append_new(list, convert(*words));
    return list;
}

GStrv json_words_value(const json_t *list)
{
    GStrv words = g_new0(char *, json_array_size(list) + 1);
    for (size_t i = 0; i < json_array_size(list); i++)
        words[i] = json_bytes_value(json_array_get(list, i));
    return words;
}
