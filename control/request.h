/* The scenario that a user asks for: a file or preset, or the short options, with overrides. */
#ifndef SQUALL_CONTROL_REQUEST_H
#define SQUALL_CONTROL_REQUEST_H

#include "common/scenario/scenario.h"
#include "control/short_options.h"

struct request {
    const char *name; /* a file, a run folder or a preset; NULL for a single link */
    struct short_options link;
    char *seed;
    char *time;
    char *attach;
    char **assignments;
    char *repetitions;
    char **sweeps;
    void (*note)(const char *text); /* may be NULL */
};

/* As it would be written in a file, with only the keys that were given. */
struct setting *request_settings(const struct request *request, GError **error);

struct scenario *request_resolve(const struct request *request, GError **error);
/* Frees all but the name. */
void request_clear(struct request *request);
typedef struct request Request;
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Request, request_clear)

#endif
