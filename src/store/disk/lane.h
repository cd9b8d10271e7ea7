/*
 * A lane is one worker's part of one drive; only that worker's thread touches it. It writes the
 * segments that it owns (every n-th), and indexes the records whose home it is. After a change in
 * the number of workers, those may lie in segments that others own.
 *
 * Why a forgotten record cannot come back. Any record that a start could find is
 *   1. in the index, so that forgetting it finds it and writes a tombstone; or
 *   2. in a segment that is still UNSEEN, and then every forget writes a tombstone; or
 *   3. under a tombstone, for its id or its segment, that this lane has queued. Until that is
 *      durable, `recent` or `barrier` makes a forget of its id wait.
 * Nothing leaves the index or ceases to be UNSEEN in another way, whether it is replaced, damaged,
 * evicted or has no room, and no lane relies on another's tombstones. Those outlive what they
 * void by turning into a floor (ledger.h). Records and tombstones need no order on the device.
 *
 * Why a read gives no wrong bytes. A record counts only if its checksum holds for that place and
 * that life of the segment, its key is the one asked for, and the index still points there.
 */
#pragma once

#include "drives.h"
#include "index.h"

#define LANE_TICK_MS 250
#define LANE_RECENT 16384 /* ids that share a slot wait for each other's tombstones */

/* What a lane knows of a segment. */
enum {
    VIEW_CLASS = 0x07,
    VIEW_UNSEEN = 0x08,   /* it may hold records of this lane that the index lacks */
    VIEW_INDEXED = 0x10,  /* the index may point into it */
    VIEW_BURIED = 0x20,   /* its tombstone is queued, and the next sweep takes its entries */
    VIEW_SWEEPING = 0x40, /* the present sweep does */
};

struct lane;

/* `done` is not called once the lane has failed. */
struct lane_io {
    struct disk_request request;
    struct brink_list link;
    struct lane *lane;
    uint64_t tick; /* when it began */
    void (*done)(struct lane_io *io, bool good);
};

/* Commits entries to a ledger. An entry's ticket is the value of `queued` after it was added. */
struct scribe {
    struct lane_io io;
    struct ledger *ledger;
    struct ledger_page *page;
    uint32_t number;
    struct ledger_entry *queue;
    uint32_t capacity;
    uint64_t queued, sent, durable;
    uint64_t floor; /* stands for the entries that found the queue full */
    uint64_t goal;  /* what the waits of the present round need */
};

/* The lane's own segments. Each is free, open, being written, sealed or dying. */
struct space {
    struct space_node *nodes;
    uint32_t count;
    uint32_t free, dying, found; /* heaps, oldest first; the last fills while surveying */
    struct brink_order *sealed;
    uint32_t free_count, dying_count;
    uint64_t used[BRINK_CLASSES];
    bool surveyed; /* all have been sorted into the heaps */
    bool written;  /* there has been a write since the start */
    bool sweeping, sweep_wanted, sweep_ghosts;
    uint64_t step_ms;  /* when the sweep last moved */
    uint64_t burial;   /* the ticket of the last segment's tombstone */
    uint32_t borrowed; /* segments of other lanes that the index points into */
};

/* An open segment. */
struct stream {
    bool open;
    enum brink_class class;
    uint32_t segment, position;
    uint64_t salt;
    struct batch *batch; /* being filled, if any */
    struct summary_entry *entries;
    uint32_t count;
};

struct writer {
    struct stream streams[BRINK_CLASSES];
    unsigned stream_count;
    uint32_t entry_limit;
    struct batch *batches;
    unsigned batch_count, spare_count;
    struct brink_list spare, ready;
    struct brink_timer flush;
    double allowance; /* bytes that the budget has left */
};

struct reader {
    struct fetch *fetches;
    unsigned fetch_count, waiting_count;
    struct brink_list spare, finished, waiting;
};

struct lane {
    struct brink_disk *disk; /* NULL once it is left to its last requests */
    struct drive *drive;
    const struct disk_geometry *geometry;

    struct disk_index index;
    uint64_t objects[BRINK_CLASSES];
    uint8_t *views;
    uint32_t unseen;
    bool crowded; /* a ghost found no room, so nothing more can be loaded */

    struct scribe tombstones, journal;
    uint64_t recent[LANE_RECENT]; /* by tag: the ticket that covers what last left the index */
    uint64_t barrier;             /* a ticket that every forget waits for */

    struct space space;
    struct writer writer;
    struct reader reader;
    struct loader *loader;

    struct brink_list ios; /* in flight, oldest first */
    unsigned strikes;
    uint64_t next_log_ms;
    bool failed, marked;
    unsigned grace; /* ticks for which waits are held while the failed drive is being marked */
    struct lane_io mark;

    void *blocks[16]; /* what lane_alloc has given out */
    unsigned block_count;
    uint64_t memory;
};

struct brink_disk {
    struct brink_drives *drives;
    struct disk_host host;
    unsigned worker, workers;
    const struct brink_shares *shares;
    struct brink_stats *stats;
    struct lane *lanes[BRINK_DRIVES_MAX];
    unsigned lane_count;

    struct brink_task work;
    struct brink_timer soon, tick;
    uint64_t ticks, tick_ms;
    bool stopping;

    /* Waits are served in rounds: those that come during one are in the next. */
    struct brink_list waiting, committing;
    bool in_round;
    uint64_t round_stamp;

    double recent_bytes, recent_ms; /* both fading, for the projection of daily writes */
};

static inline struct brink_counters *lane_counters(const struct lane *lane, enum brink_class class)
{
    return &lane->disk->stats->of[class];
}

static inline struct brink_counters *lane_totals(const struct lane *lane)
{
    return brink_core_counters(lane->disk->stats);
}

static inline enum brink_class lane_class_of(const struct lane *lane, uint32_t segment)
{
    return lane->views[segment] & VIEW_CLASS;
}

/* Records count under their segment's class. */
static inline void lane_count_objects(struct lane *lane, uint32_t segment, int change)
{
    enum brink_class class = lane_class_of(lane, segment);
    lane->objects[class] += change;
    brink_counter_add(&lane_counters(lane, class)->disk_objects, change);
}

static inline bool lane_owns(const struct lane *lane, uint32_t segment)
{
    return segment % lane->disk->workers == lane->disk->worker;
}

/* Whether another lane has begun to write over the segment. */
static inline bool lane_lost_segment(const struct lane *lane, uint32_t segment)
{
    return !lane_owns(lane, segment) &&
           lane->drive->born[segment] > drives_epoch(lane->disk->drives);
}

/* disk.c. The first two have every lane's *_work called: in this turn, or in a millisecond. */
void disk_wake(struct brink_disk *disk);
void disk_wake_soon(struct brink_disk *disk);
struct brink_disk *disk_new(struct brink_drives *drives, unsigned worker, struct disk_host host,
                            const struct brink_shares *shares, struct brink_stats *stats);
void disk_stop(struct brink_disk *disk);
bool disk_is_idle(const struct brink_disk *disk);
void disk_destroy(struct brink_disk *disk);

/* lane.c */
struct lane *lane_new(struct brink_disk *disk, struct drive *drive);
void lane_free(struct lane *lane);
void *lane_alloc(struct lane *lane, size_t size); /* page-aligned; freed with the lane */
void lane_account(struct lane *lane, int64_t bytes);
bool lane_forget(struct lane *lane, uint64_t id); /* true where the caller has to wait */
void lane_work(struct lane *lane);
bool lane_is_idle(const struct lane *lane);

/* health.c */
void lane_submit(struct lane *lane, struct lane_io *io, enum brink_class class);
void lane_report(struct lane *lane, const char *fault, uint64_t offset);
void lane_check_health(struct lane *lane);
void lane_mark_abandoned(struct lane *lane);

/* scribe.c */
bool scribe_init(struct scribe *scribe, struct lane *lane, enum ledger_kind kind);
uint64_t scribe_add(struct scribe *scribe, struct ledger_entry entry);
void scribe_work(struct scribe *scribe);

/* space.c */
bool space_init(struct lane *lane);
void space_destroy(struct lane *lane);
void space_add_free(struct lane *lane, uint32_t segment);
void space_add_sealed(struct lane *lane, uint32_t segment, enum brink_class class, uint64_t born);
void space_prepare(struct lane *lane); /* before each write */
bool space_take(struct lane *lane, enum brink_class class, uint32_t *segment);
void space_hold(struct lane *lane, uint32_t segment);    /* a taken segment starts with one hold */
void space_release(struct lane *lane, uint32_t segment); /* the last one seals it */
void space_hit(struct lane *lane, uint32_t segment);
void space_seen(struct lane *lane, uint32_t segment);
void space_bury(struct lane *lane, uint32_t segment);
void space_review(struct lane *lane);
void space_work(struct lane *lane);

/* writer.c */
bool writer_init(struct lane *lane);
bool writer_append(struct lane *lane, const struct brink_record *record);
bool writer_has_budget(const struct lane *lane);
void writer_earn(struct lane *lane, uint64_t elapsed_ms);
struct brink_str writer_peek(const struct lane *lane, struct disk_place place);
void writer_work(struct lane *lane);

/* reader.c */
bool reader_init(struct lane *lane);
bool reader_add(struct lane *lane, struct brink_disk_read *read);
void reader_work(struct lane *lane);
bool reader_is_idle(const struct lane *lane);

/* loader.c */
bool loader_init(struct lane *lane);
void loader_work(struct lane *lane);
void loader_free(struct loader *loader);
