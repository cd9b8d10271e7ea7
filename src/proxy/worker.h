/* One core's part of the proxy. */
#pragma once

#include "refusal.h"

#include <brink/heap.h>
#include <brink/proxy.h>
#include <brink/rendezvous.h>

#define BRINK_URL_MAX (BRINK_HOST_MAX + BRINK_TARGET_MAX)
#define BRINK_SELECTOR_MAX (16 * BRINK_KIB)
#define BRINK_FILL_BUCKETS 4096
#define BRINK_UNSHARED_SLOTS 4096
#define BRINK_NO_MEMORY "Brink is out of memory"
#define BRINK_STOPPING "Brink is stopping"

struct brink_proxy {
    _Atomic(const struct brink_proxy_config *) config; /* see switch.c */
    struct brink_store *store;
    struct brink_tls_server *tls;
    struct brink_limits *limits;
    struct brink_fleet *fleet; /* or NULL */
    uint64_t seed;
    struct brink_stats *stats;
    struct brink_worker **workers;
    _Atomic uint32_t trail_every; /* one request in this many is recorded; none if 0 */
    struct brink_trail *trails;   /* one for each worker, set before the former first is */
    _Alignas(BRINK_CACHE_LINE) _Atomic uint64_t connections;
    struct brink_part {
        _Alignas(BRINK_CACHE_LINE) _Atomic int64_t buffers; /* see memory.c */
        _Atomic int64_t peak, earlier_peak; /* of the total, in this period and the last */
    } parts[];
};

struct brink_worker {
    /* Other workers read these. */
    struct brink_proxy *proxy;
    unsigned index;
    struct brink_loop *loop;

    _Alignas(BRINK_CACHE_LINE) struct brink_shard *shard;
    struct brink_stats *stats;
    struct brink_net *client_net, *origin_net;

    /* As the core of its clients. */
    struct brink_list clients, requests;
    struct brink_pool client_pool, request_pool;
    size_t errands; /* requests and purges, which may outlive their clients */
    bool draining;
    uint64_t drain_began_ms;
    uint64_t untimed_hits[BRINK_CLASSES]; /* this turn's; one reading of the clock serves all */
    struct brink_task time_hits;
    struct brink_lookout lookout;
    struct brink_ahead ahead;
    uint64_t guesses[BRINK_FORESIGHT_MAX];

    /* As the home of its keys. */
    struct brink_list all_fills, fills[BRINK_FILL_BUCKETS]; /* the latter by URL */
    uint64_t fills_made;
    struct brink_unshared {
        uint64_t hash, until_ms;
    } unshared[BRINK_UNSHARED_SLOTS]; /* keys whose last response suited one client only */
    struct brink_refusals refusals;
    struct brink_heat_table heat;
    struct brink_destinations *destinations; /* NULL unless in forward mode */
    uint64_t random;

    /* For its budget. */
    struct brink_heap_meter heap;
    uint64_t heap_at_start, others_read_ms, period_end_ms, next_log_ms;
    int64_t others_part;
    struct brink_timer memory_timer;

    /* Scratch space, good until the function that fills it returns to the loop. */
    struct brink_head request_head, response_head, stored_head;
    char url[BRINK_URL_MAX + BRINK_DECIMAL_MAX], path[BRINK_TARGET_MAX], suffix[BRINK_SELECTOR_MAX];
};

static inline struct brink_counters *brink_worker_counters(struct brink_worker *worker)
{
    return brink_core_counters(worker->stats);
}

static inline struct brink_worker *brink_worker_home(const struct brink_worker *worker,
                                                     const struct brink_key *key)
{
    return worker->proxy->workers[brink_home_of(key->hash, worker->proxy->config->workers)];
}

/* limits.c */

/* NULL when memory is out. */
struct brink_limits *brink_limits_new(void);
size_t brink_limits_size(const struct brink_proxy_config *config);

/* lookout.c */

void brink_worker_foresee(struct brink_lookout *lookout, const struct brink_str *pieces,
                          size_t count);

/* memory.c */

enum brink_pressure {
    BRINK_PRESSURE_NONE,
    BRINK_PRESSURE_HIGH, /* no new fetch or disk read begins */
    BRINK_PRESSURE_FULL, /* those under way are given up too */
};

void brink_worker_watch_memory(struct brink_worker *worker);

/* Whether the pressure on the buffers has reached `from`. If so, the caller must shed its work. */
bool brink_worker_sheds(struct brink_worker *worker, enum brink_pressure from);
