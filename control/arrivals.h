/* The recorded arrivals that `replay` pushes through the models: CSV or a capture, by content. */
#ifndef SQUALL_CONTROL_ARRIVALS_H
#define SQUALL_CONTROL_ARRIVALS_H

#include "common/scenario/scenario.h"
#include "common/wire.h"

struct arrivals;

/*
 * "-" is standard input. `clients` are the addresses and prefixes of a capture's client, and may be
 * NULL. The path and the scenario must outlive the arrivals.
 */
struct arrivals *arrivals_open(const char *path, const struct scenario *scenario,
                               char *const *clients, GError **error);
void arrivals_close(struct arrivals *arrivals);
typedef struct arrivals Arrivals;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Arrivals, arrivals_close)

/* Sends them all to each node. Fails only for bad input: a node that stops reading says why itself.
 */
bool arrivals_send(struct arrivals *arrivals, const int *fds, size_t fd_count, GError **error);

/* Once they are sent: lines on what was inferred, skipped or changed. The caller frees them. */
GPtrArray *arrivals_notes(const struct arrivals *arrivals);

#endif
