/* An HTTP/2 connection's life, and its limits. */
#include "connection.h"

#define STREAMS_MAX 100
#define STREAM_WINDOW (256 * BRINK_KIB)
#define CONNECTION_WINDOW (1 * BRINK_MIB)

/* A client may have this many streams end early at once, and after that one every RESET_COST_MS. */
#define RESETS_BURST 1000
#define RESET_COST_MS 30

/* Frames that a client has provoked and does not read. */
#define QUEUED_FRAMES_MAX 2000

#define CREDIT_MS 20

static void end(struct brink_h2 *h2, void (*let_go)(struct brink_stream *wire))
{
    struct brink_h2_owner owner = h2->owner;
    while (!brink_list_empty(&h2->exchanges))
        brink_h2_exchange_free(BRINK_CONTAINER(h2->exchanges.next, struct brink_h2_exchange, link));
    if (let_go)
        let_go(h2->wire);
    nghttp2_session_del(h2->session);
    brink_task_cancel(&h2->task);
    brink_h2_block_free(&h2->block);
    free(h2);
    owner.on_gone(owner.user);
}

void brink_h2_abort(struct brink_h2 *h2)
{
    end(h2, brink_stream_abort);
}

/* A stream's window opens only as its user takes the body. */
static void update(struct brink_h2_exchange *exchange)
{
    nghttp2_session *session = exchange->h2->session;
    if (exchange->reset)
        return;
    if (exchange->aborted || !brink_h2_respond(exchange)) {
        exchange->reset = true;
        nghttp2_submit_rst_stream(session, NGHTTP2_FLAG_NONE, exchange->id, NGHTTP2_INTERNAL_ERROR);
    } else if (exchange->unacknowledged && !exchange->throttled) {
        nghttp2_session_consume_stream(session, exchange->id, exchange->unacknowledged);
        exchange->unacknowledged = 0;
    }
}

/*
 * Streams are sent one after another, so on a slow link one may wait for minutes. While its own
 * window is open and others get on, it has not stalled, and its `sent` must not say so.
 */
static void credit_waiting(struct brink_h2 *h2)
{
    uint64_t now_ms = h2->wire->loop->now_ms;
    if (!h2->sent_data || now_ms < h2->credit_due_ms)
        return;
    h2->sent_data = false;
    h2->credit_due_ms = now_ms + CREDIT_MS;
    BRINK_LIST_EACH(link, &h2->exchanges) {
        struct brink_h2_exchange *exchange = BRINK_CONTAINER(link, struct brink_h2_exchange, link);
        if (exchange->stream.output.len &&
            nghttp2_session_get_stream_remote_window_size(h2->session, exchange->id) > 0)
            exchange->stream.sent++;
    }
}

static void finish_turn(struct brink_task *task)
{
    struct brink_h2 *h2 = BRINK_CONTAINER(task, struct brink_h2, task);
    for (struct brink_list *link; (link = brink_list_pop(&h2->changed));)
        update(BRINK_CONTAINER(link, struct brink_h2_exchange, changed_link));
    ssize_t len = 0;
    for (const uint8_t *frames; !brink_stream_congested(h2->wire) &&
                                (len = nghttp2_session_mem_send(h2->session, &frames)) > 0;)
        brink_stream_write(h2->wire, (struct brink_str){(const char *)frames, (size_t)len});
    credit_waiting(h2);
    if (len < 0)
        brink_h2_abort(h2);
    else if (!nghttp2_session_want_read(h2->session) && !nghttp2_session_want_write(h2->session))
        end(h2, brink_stream_close);
}

static size_t on_data(struct brink_stream *wire, struct brink_str data)
{
    struct brink_h2 *h2 = wire->user;
    if (nghttp2_session_mem_recv(h2->session, (const uint8_t *)data.ptr, data.len) < 0 ||
        nghttp2_session_get_outbound_queue_size(h2->session) > QUEUED_FRAMES_MAX) {
        brink_counter_add(&h2->owner.counters->http2_dropped, 1);
        brink_h2_abort(h2);
    } else {
        brink_loop_defer(wire->loop, &h2->task);
    }
    return data.len;
}

static void on_end(struct brink_stream *wire)
{
    end(wire->user, brink_stream_close);
}

static void on_error(struct brink_stream *wire, int error)
{
    (void)error;
    struct brink_h2 *h2 = wire->user;
    h2->wire = NULL;
    end(h2, NULL);
}

static void on_drain(struct brink_stream *wire)
{
    brink_loop_defer(wire->loop, &((struct brink_h2 *)wire->user)->task);
}

/* A stream that is reset frees its place at once, but the work that it began may go on. */
static void count_reset(struct brink_h2 *h2)
{
    uint64_t now_ms = h2->wire->loop->now_ms;
    h2->resets_due_ms = MAX(h2->resets_due_ms, now_ms) + RESET_COST_MS;
    if (h2->resets_due_ms - now_ms <= RESETS_BURST * RESET_COST_MS)
        return;
    brink_counter_add(&h2->owner.counters->http2_dropped, !h2->leaving);
    h2->leaving = true;
    nghttp2_session_terminate_session(h2->session, NGHTTP2_ENHANCE_YOUR_CALM);
}

static int on_stream_close(nghttp2_session *session, int32_t id, uint32_t code, void *user)
{
    (void)session;
    struct brink_h2_exchange *exchange = brink_h2_find(user, id);
    if (exchange ? !exchange->reset && (code || exchange->stream.handler) : code != 0)
        count_reset(user);
    if (exchange)
        brink_h2_exchange_free(exchange);
    return 0;
}

/* PRIORITY_UPDATE stays off: one for an idle stream makes nghttp2 1.52 abort at GOAWAY. */
static bool open_session(struct brink_h2 *h2)
{
    nghttp2_session_callbacks *callbacks = NULL;
    nghttp2_option *options = NULL;
    if (nghttp2_session_callbacks_new(&callbacks) == 0 && nghttp2_option_new(&options) == 0) {
        brink_h2_read_requests(callbacks);
        brink_h2_write_responses(callbacks);
        nghttp2_session_callbacks_set_on_stream_close_callback(callbacks, on_stream_close);
        nghttp2_option_set_no_auto_window_update(options, 1);
        nghttp2_option_set_no_closed_streams(options, 1);
        nghttp2_option_set_max_send_header_block_length(options, 2 * BRINK_HEAD_MAX);
#ifdef BRINK_NGHTTP2_LIMITS_CONTINUATIONS /* to 8, unless it is told */
        nghttp2_option_set_max_continuations(options, BRINK_H2_CONTINUATIONS_MAX);
#endif
        if (nghttp2_session_server_new2(&h2->session, callbacks, h2, options) != 0)
            h2->session = NULL;
    }
    nghttp2_session_callbacks_del(callbacks);
    nghttp2_option_del(options);
    return h2->session != NULL;
}

static bool greet(nghttp2_session *session)
{
    static const nghttp2_settings_entry settings[] = {
        {NGHTTP2_SETTINGS_MAX_CONCURRENT_STREAMS, STREAMS_MAX},
        {NGHTTP2_SETTINGS_INITIAL_WINDOW_SIZE, STREAM_WINDOW},
        {NGHTTP2_SETTINGS_MAX_HEADER_LIST_SIZE, BRINK_HEAD_MAX},
        {NGHTTP2_SETTINGS_NO_RFC7540_PRIORITIES, 1}, /* RFC 9218's are used */
    };
    return !nghttp2_submit_settings(session, NGHTTP2_FLAG_NONE, settings, BRINK_COUNT(settings)) &&
           !nghttp2_session_set_local_window_size(session, NGHTTP2_FLAG_NONE, 0, CONNECTION_WINDOW);
}

struct brink_h2 *brink_h2_new(struct brink_stream *wire, const struct brink_h2_owner *owner)
{
    static const struct brink_stream_handler handler = {on_data, on_end, on_error, on_drain, NULL};
    struct brink_h2 *h2 = malloc(sizeof(*h2));
    if (!h2)
        return NULL;
    *h2 = (struct brink_h2){.owner = *owner, .wire = wire, .task.run = finish_turn};
    if (!open_session(h2) || !greet(h2->session)) {
        nghttp2_session_del(h2->session);
        free(h2);
        return NULL;
    }
    brink_list_init(&h2->exchanges);
    brink_list_init(&h2->changed);
    wire->handler = &handler;
    wire->user = h2;
    brink_stream_resume(wire);
    return h2;
}

bool brink_h2_is_idle(const struct brink_h2 *h2)
{
    return brink_list_empty(&h2->exchanges);
}

bool brink_h2_is_draining(const struct brink_h2 *h2)
{
    return h2->leaving;
}

void brink_h2_warn(struct brink_h2 *h2)
{
    nghttp2_submit_shutdown_notice(h2->session);
    brink_loop_defer(h2->wire->loop, &h2->task);
}

/* nghttp2's own idea of the last stream would include one whose header may never end. */
void brink_h2_drain(struct brink_h2 *h2)
{
    if (!h2->leaving)
        nghttp2_submit_goaway(h2->session, NGHTTP2_FLAG_NONE, h2->last_taken, NGHTTP2_NO_ERROR,
                              NULL, 0);
    h2->leaving = true;
    brink_loop_defer(h2->wire->loop, &h2->task);
}
