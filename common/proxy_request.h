/* What `squall proxy` was asked for. */
#ifndef SQUALL_COMMON_PROXY_REQUEST_H
#define SQUALL_COMMON_PROXY_REQUEST_H

#include "common/json.h"

#include <stdbool.h>

struct proxy_request {
    const char *listen; /* ADDR:PORT, on the client's node; NULL if the run is no proxy */
    const char *to;     /* likewise, from the server's */
    bool has_udp;
};

/* NULL if it is none. */
static inline json_t *proxy_request_to_json(const struct proxy_request *proxy)
{
    return proxy->listen ? json_pack("{so so sb}", "listen", json_readable(proxy->listen), "to",
                                     json_readable(proxy->to), "udp", proxy->has_udp)
                         : NULL;
}

/* The strings belong to `json`, which may be NULL. */
static inline struct proxy_request proxy_request_from_json(const json_t *json)
{
    const char *to = json_text_at(json, "to");
    return (struct proxy_request){to ? json_text_at(json, "listen") : NULL, to,
                                  json_is_true(json_object_get(json, "udp"))};
}

#endif
