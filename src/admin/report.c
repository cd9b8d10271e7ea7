/* Adding up the workers' counters. They are only read, so no worker notices. */
#include "report.h"

#include "snapshot.h"

#define IS_LEVEL_LEVEL true
#define IS_LEVEL_TOTAL false
#define BY_CLASS_CLASS true
#define BY_CLASS_CORE false

const struct brink_counter_info *brink_counter_table(void)
{
    static const struct brink_counter_info table[] = {
#define X(name, kind, scope, unit, help) \
    {#name, unit, help, offsetof(struct brink_counters, name), IS_LEVEL_##kind, BY_CLASS_##scope},
        BRINK_COUNTERS(X)
#undef X
            {0},
    };
    return table;
}

struct sum {
    struct brink_counters counters;
    struct brink_histogram latency[BRINK_SOURCES];
};

static void add(struct sum *sum, const struct brink_counters *counters,
                const struct brink_histogram *latency)
{
    brink_counters_add(&sum->counters, counters);
    for (unsigned source = 0; source < BRINK_SOURCES; source++)
        brink_histogram_merge(&sum->latency[source], &latency[source]);
}

static double ratio(uint64_t part, uint64_t whole)
{
    return whole ? (double)part / (double)whole : 0;
}

static uint64_t body_bytes(const struct brink_counters *counters)
{
    return counters->hit_bytes_ram + counters->hit_bytes_disk + counters->miss_bytes;
}

static json_t *percentiles(const struct brink_histogram *latency)
{
#define MICROSECONDS(fraction) ((double)brink_histogram_quantile(latency, fraction) / 1000)
    return json_pack("{sf sf sf sf}", "p50", MICROSECONDS(0.5), "p90", MICROSECONDS(0.9), "p99",
                     MICROSECONDS(0.99), "p999", MICROSECONDS(0.999));
#undef MICROSECONDS
}

static json_t *describe(const struct sum *sum, bool class_only)
{
    const struct brink_counters *c = &sum->counters;
    json_t *object = json_object();
    for (const struct brink_counter_info *info = brink_counter_table(); info->name; info++)
        if (info->by_class || !class_only)
            json_object_set_new(object, info->name,
                                json_integer((json_int_t)*brink_counter_at(c, info->offset)));

    struct brink_histogram latency = {0};
    for (unsigned source = 0; source < BRINK_SOURCES; source++)
        brink_histogram_merge(&latency, &sum->latency[source]);
    json_object_update_new(
        object,
        json_pack("{sf sf sf so}", "hit_ratio", ratio(c->hits_ram + c->hits_disk, c->requests),
                  "write_amplification",
                  ratio(c->disk_write_bytes - c->disk_setup_bytes, c->disk_admitted_bytes),
                  "byte_hit_ratio", ratio(c->hit_bytes_ram + c->hit_bytes_disk, body_bytes(c)),
                  "latency_us", percentiles(&latency)));
    return object;
}

static json_t *describe_source(const struct sum *total, enum brink_source source, uint64_t requests,
                               uint64_t bytes)
{
    return json_pack("{sI sI sf sf so}", "requests", (json_int_t)requests, "bytes",
                     (json_int_t)bytes, "request_ratio", ratio(requests, total->counters.requests),
                     "byte_ratio", ratio(bytes, body_bytes(&total->counters)), "latency_us",
                     percentiles(&total->latency[source]));
}

static json_t *describe_tiers(const struct sum *total)
{
    const struct brink_counters *c = &total->counters;
    return json_pack(
        "{so so so}", "ram",
        describe_source(total, BRINK_SOURCE_RAM, c->hits_ram, c->hit_bytes_ram), "disk",
        describe_source(total, BRINK_SOURCE_DISK, c->hits_disk, c->hit_bytes_disk), "origin",
        describe_source(total, BRINK_SOURCE_ORIGIN, c->misses, c->miss_bytes));
}

static json_t *describe_memory(const struct brink_proxy *proxy)
{
    struct brink_memory memory = brink_proxy_memory(proxy);
#define BYTES(name) #name "_bytes", (json_int_t)memory.name
    return json_pack("{sI sI sI sI sI sI sI}", BYTES(resident), BYTES(limit), BYTES(ram),
                     BYTES(fixed), BYTES(connections), BYTES(buffers), BYTES(buffers_peak));
#undef BYTES
}

json_t *brink_report_origins(const struct brink_proxy *proxy)
{
    struct brink_origins *origins = brink_proxy_config(proxy)->origins;
    json_t *list = json_array();
    for (size_t i = 0; i < origins->count; i++) {
        struct brink_origin *origin = &origins->items[i];
        struct brink_addresses addresses = brink_origin_addresses(origin);
        json_t *labels = json_array();
        for (unsigned j = 0; j < addresses.count; j++)
            json_array_append_new(labels,
                                  json_string(brink_address_label(&addresses.items[j]).text));
        const char *health = !origin->route->health_path ? "unchecked"
                             : origin->sick              ? "sick"
                                                         : "healthy";
        json_array_append_new(list, json_pack("{ss ss so}", "name", origin->authority, "health",
                                              health, "addresses", labels));
    }
    return list;
}

/* Each counter is read once, so the cores, the classes and the total agree. */
json_t *brink_report(const struct brink_admin *admin)
{
    const struct brink_admin_config *config = &admin->config;
    uint64_t uptime_ms = admin->net->loop->now_ms - admin->start_ms;
    struct {
        struct sum total, core, cell, classes[BRINK_CLASSES];
    } *sums = calloc(1, sizeof(*sums));
    if (!sums)
        return NULL;
    json_t *cores = json_array(), *classes = json_object();
    for (unsigned worker = 0; worker < config->workers; worker++) {
        const struct brink_stats *stats = &brink_proxy_stats(config->proxy)[worker];
        memset(&sums->core, 0, sizeof(sums->core));
        for (unsigned i = 0; i < BRINK_CLASSES; i++) {
            memset(&sums->cell, 0, sizeof(sums->cell));
            add(&sums->cell, &stats->of[i], stats->latency[i]);
            add(&sums->core, &sums->cell.counters, sums->cell.latency);
            add(&sums->classes[i], &sums->cell.counters, sums->cell.latency);
        }
        add(&sums->total, &sums->core.counters, sums->core.latency);
        json_array_append_new(cores, describe(&sums->core, false));
    }
    for (unsigned i = 0; i < BRINK_CLASSES; i++)
        json_object_set_new(classes, brink_class_name(i), describe(&sums->classes[i], true));

    json_t *report = json_pack("{ss ss sI}", "version", BRINK_VERSION, "datapath", config->datapath,
                               "uptime_seconds", (json_int_t)(uptime_ms / 1000));
    json_object_update_new(report, describe(&sums->total, false));
    json_object_update_new(report, json_pack("{so so so so}", "tiers", describe_tiers(&sums->total),
                                             "classes", classes, "cores", cores, "origins",
                                             brink_report_origins(config->proxy)));
    json_object_set_new(report, "members", brink_describe_members(config->fleet));
    json_object_set_new(report, "memory", describe_memory(config->proxy));
    free(sums);
    return report;
}
