/* The HTTP cache: workers that take clients' streams and answer from the store or an origin. */
#pragma once

#include <brink/origin.h>
#include <brink/store.h>
#include <brink/tls.h>

struct brink_forward_config {
    struct brink_words clients, private_networks, ports;
    struct brink_route route;       /* it has no origins */
    struct brink_egress_plan *plan; /* NULL where forward mode is off */
};

struct brink_proxy_config {
    uint64_t serial; /* differs from that of every other */
    unsigned workers;
    struct brink_routes routes;
    struct brink_origins *origins; /* of those routes */
    /* Networks, as brink_network_parse takes them. */
    struct brink_words purge_allow, proxy_protocol, trusted_proxies;
    struct brink_words resolvers;
    struct brink_forward_config forward;
    bool http1_only;
    uint64_t max_connections, max_variants;
    uint64_t client_connections, client_rate, client_burst; /* the first two are 0 for no limit */
    uint64_t buffer_memory;                                 /* for each worker, but pooled */
    uint64_t client_timeout_ms, idle_timeout_ms, tunnel_timeout_ms, drain_timeout_ms;
};

struct brink_proxy;
struct brink_worker;

/* It borrows all three, of which `tls` may be NULL. NULL when memory is out. */
struct brink_proxy *brink_proxy_new(const struct brink_proxy_config *config,
                                    struct brink_store *store, struct brink_tls_server *tls);
void brink_proxy_free(struct brink_proxy *proxy);

/* Good until the end of this turn. */
const struct brink_proxy_config *brink_proxy_config(const struct brink_proxy *proxy);

/* The end of a configuration. Zero it and set `done`. */
struct brink_retirement {
    /* On the caller's loop, once nothing uses the configuration or its origins any more. */
    void (*done)(struct brink_retirement *retirement);
    atomic_bool hurried; /* set it to give up the fetches that still do */

    /* The rest is private. */
    const struct brink_proxy_config *config;
    struct brink_proxy *proxy;
    struct brink_loop *loop;
    struct brink_message message;
    struct brink_timer timer;
    unsigned next_worker, clear_laps;
    bool in_use;
};

/* New requests follow `config`, which has the same `workers`. They must not finish before `done`.
 */
void brink_proxy_switch(struct brink_proxy *proxy, const struct brink_proxy_config *config,
                        struct brink_retirement *retirement, struct brink_loop *loop);

/* For the store's sampler. */
bool brink_proxy_is_response(const struct brink_entry *entry);

/* One for each worker. */
struct brink_stats *brink_proxy_stats(const struct brink_proxy *proxy);

const struct brink_store *brink_proxy_store(const struct brink_proxy *proxy);

/* The terms of the formula in docs/memory.md, in bytes. */
struct brink_memory {
    uint64_t ram, fixed, connections, buffers; /* the last two as they are now */
    uint64_t limit;                            /* their sum, with those two at their bounds */
    uint64_t buffers_peak;                     /* in the last second or so */
    uint64_t resident;                         /* what the kernel says */
};

struct brink_memory brink_proxy_memory(const struct brink_proxy *proxy);

/*
 * A worker's life, on its own thread. Workers send each other messages, so all must have finished
 * one of these steps before any begins the next, and each turns its loop while it waits.
 */
struct brink_worker *brink_worker_new(struct brink_proxy *proxy, unsigned index,
                                      struct brink_net *clients, struct brink_net *origins,
                                      struct brink_error *error);
/* Stops accepting, and waits a moment until its clients have only bodies left to get. */
void brink_worker_settle(struct brink_worker *worker);
/* Optional: goes on without the disk, so that a successor can have it. */
void brink_worker_leave_disk(struct brink_worker *worker);
/* Lets responses under way finish, up to the drain timeout, and closes every client. */
void brink_worker_drain(struct brink_worker *worker);
/* Ends what it was doing for no client. */
void brink_worker_finish(struct brink_worker *worker);
void brink_worker_free(struct brink_worker *worker);

/* Each is a brink_accept_fn, whose `user` is the worker. */
void brink_worker_accept(struct brink_stream *stream, void *user);
void brink_worker_accept_tls(struct brink_stream *stream, void *user);
void brink_worker_accept_forward(struct brink_stream *stream, void *user);

enum brink_purge_scope {
    BRINK_SCOPE_URL,
    BRINK_SCOPE_PREFIX,
    BRINK_SCOPE_HOST,
    BRINK_SCOPE_TAG, /* one or more, separated by spaces or commas */
    BRINK_SCOPE_ALL,
};

/* "url", "prefix", "host", "tag" or "all". */
bool brink_purge_scope_parse(struct brink_str name, enum brink_purge_scope *scope);
const char *brink_purge_scope_name(enum brink_purge_scope scope);

struct brink_purge {
    enum brink_purge_scope scope;
    bool soft;
    /*
     * On the caller's loop, once no core or tier serves the objects and no crash can undo that, on
     * any node of the fleet but those named in `unreached`, between spaces.
     */
    void (*done)(struct brink_purge *purge, struct brink_str unreached);

    /* The rest is private. */
    struct brink_message message;
    struct brink_disk_wait wait;
    struct brink_loop *loop;
    struct brink_worker *writer;
    struct brink_buf rules;
    struct brink_str left;
};

/* From any loop. On failure, `done` does not run and the error does not repeat `text`. */
bool brink_purge_start(struct brink_purge *purge, struct brink_str text, struct brink_proxy *proxy,
                       struct brink_loop *loop, struct brink_error *error);

/* The same, for this node alone. */
bool brink_purge_start_here(struct brink_purge *purge, struct brink_str text,
                            struct brink_proxy *proxy, struct brink_loop *loop,
                            struct brink_error *error);
