/* Plays both the desk and the exchange, spinning on one clock, so that it can time one way.
 * A message's arrival is stamped by the kernel, so it does not matter if the driver was descheduled.
 * Messages come ready made. Each call returns 0, or -1 if a message did not arrive in time. */
#include <poll.h>
#include <stdint.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <sys/timerfd.h>
#include <time.h>
#include <unistd.h>

#define PATIENCE_NS 20000000000LL
#define MAX_ROUTES 1024

typedef struct {
    const char *data;       /* Messages end to end. */
    const int64_t *offsets; /* One more than there are messages. */
    int64_t fields;         /* In each. Counting separators is how arrivals are counted. */
} Script;

typedef struct {
    const Script *trades;
    int64_t fd, count, interval_ns, sent, due_ns;
} Feed;

static char buffer[1 << 18];
static struct timespec arrival; /* Of what was last received. */

static int64_t to_ns(struct timespec time) { return time.tv_sec * 1000000000LL + time.tv_nsec; }

static int64_t now_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return to_ns(now);
}

static int64_t receive_fields(int fd) {
    struct cmsghdr stamp[2];
    struct iovec room = {buffer, sizeof buffer};
    struct msghdr message = {NULL, 0, &room, 1, stamp, sizeof stamp, 0};
    int64_t size = recvmsg(fd, &message, MSG_DONTWAIT), fields = 0;
    if (size > 0 && message.msg_controllen) memcpy(&arrival, CMSG_DATA(stamp), sizeof arrival);
    for (int64_t at = 0; at < size; at++) fields += buffer[at] == 1;
    return fields;
}

/* Sends what the socket takes of the bytes from *sent up to message `end`. */
static void send_up_to(int fd, const Script *script, int64_t *sent, int64_t end) {
    int64_t wanted = script->offsets[end] - *sent;
    int64_t size = wanted > 0 ? send(fd, script->data + *sent, wanted, MSG_DONTWAIT) : 0;
    if (size > 0) *sent += size;
}

static void send_one(int fd, const Script *script, int64_t index) {
    int64_t sent = script->offsets[index];
    send_up_to(fd, script, &sent, index + 1);
}

/* A trade goes after every `interval_ns` of pauses, so now and then an order is just behind one. */
static void wait_for(int64_t pause_ns, Feed *feed) {
    for (int64_t start = now_ns(), waited = 0; waited < pause_ns;) {
        waited = now_ns() - start;
        if (feed->sent < feed->count && feed->due_ns <= (waited < pause_ns ? waited : pause_ns)) {
            feed->due_ns += feed->interval_ns;
            send_one(feed->fd, feed->trades, feed->sent++);
        }
    }
    feed->due_ns -= pause_ns;
}

static int64_t one_way(int from, int to, const Script *script, int64_t index, int64_t sleeps) {
    int64_t fields = 0, start = now_ns();
    send_one(from, script, index);
    for (int64_t turn = 1; fields < script->fields; turn++) {
        if (sleeps) poll(&(struct pollfd){to, POLLIN}, 1, 1000);
        fields += receive_fields(to);
        if ((sleeps || turn % 4096 == 0) && now_ns() - start > PATIENCE_NS) return -1;
    }
    return to_ns(arrival) - start; /* Negative if it had no stamp. */
}

/* One order at a time, then its report. Order i takes route i % routes.
 * If it `sleeps`, it leaves its core to a standby while a message is on its way. */
int ping(const int *desks, const int *exchanges, int64_t routes, const Script *orders,
         const Script *reports, int64_t count, int64_t order_pause_ns, int64_t report_pause_ns,
         Feed *feed, int64_t sleeps, int64_t *out, int64_t *back) {
    for (int64_t index = 0; index < count; index++) {
        int desk = desks[index % routes], exchange = exchanges[index % routes];
        wait_for(order_pause_ns, feed);
        if ((out[index] = one_way(desk, exchange, orders, index, sleeps)) < 0) return -1;
        wait_for(report_pause_ns, feed);
        if ((back[index] = one_way(exchange, desk, reports, index, sleeps)) < 0) return -1;
    }
    return 0;
}

static void watch(int poller, int fd, int64_t key) {
    epoll_ctl(poller, EPOLL_CTL_ADD, fd, &(struct epoll_event){EPOLLIN, {.u64 = key}});
}

/* An open loop: an order goes every `interval_ns` whatever became of the last, so each one that
 * would have come during a stall is timed. Order i takes route i % routes. The driver sleeps between
 * orders, to leave its core to the control process, and does not make up for its own lateness. */
int pace(const int *desks, const int *exchanges, int64_t routes, const Script *orders,
         const Script *reports, int64_t count, int64_t interval_ns, int64_t *out) {
    int64_t fields[MAX_ROUTES] = {0}, sent = 0, arrived = 0, answered = 0, progress = now_ns();
    int poller = epoll_create1(0), timer = timerfd_create(CLOCK_MONOTONIC, 0);
    timerfd_settime(timer, 0, &(struct itimerspec){{0, interval_ns}, {0, interval_ns}}, NULL);
    watch(poller, timer, 2 * routes);
    for (int64_t route = 0; route < routes; route++) {
        watch(poller, exchanges[route], route);
        watch(poller, desks[route], routes + route);
    }
    while (answered < count * reports->fields && now_ns() - progress < PATIENCE_NS) {
        struct epoll_event event;
        if (epoll_wait(poller, &event, 1, 1000) < 1) continue;
        int64_t key = event.data.u64, expiries;
        if (key == 2 * routes) {
            if (read(timer, &expiries, sizeof expiries) < 0 || sent == count) continue;
            out[sent] = progress = now_ns();
            send_one(desks[sent % routes], orders, sent);
            sent++;
        } else if (key >= routes) {
            answered += receive_fields(desks[key - routes]);
        } else { /* Orders that are read together all get the last one's stamp, which errs high. */
            int64_t first = fields[key] / orders->fields;
            fields[key] += receive_fields(exchanges[key]);
            for (int64_t turn = first; turn < fields[key] / orders->fields; turn++, arrived++) {
                int64_t index = turn * routes + key;
                if (index >= sent) break;
                out[index] = to_ns(arrival) - out[index];
                send_one(exchanges[key], reports, index);
            }
        }
    }
    close(timer);
    close(poller);
    return arrived == count && answered == count * reports->fields ? 0 : -1;
}

/* As fast as they are answered, with at most `window` orders unanswered. */
int flood(int desk, int exchange, const Script *orders, const Script *reports, int64_t count,
          int64_t window, int64_t *elapsed_ns) {
    int64_t orders_sent = 0, reports_sent = 0, arrived = 0, answered = 0;
    int64_t start = now_ns(), progress = start;
    while (answered / reports->fields < count) {
        int64_t allowed = answered / reports->fields + window, before = answered;
        send_up_to(desk, orders, &orders_sent, allowed < count ? allowed : count);
        arrived += receive_fields(exchange);
        send_up_to(exchange, reports, &reports_sent, arrived / orders->fields);
        answered += receive_fields(desk);
        if (answered > before) progress = now_ns();
        else if (now_ns() - progress > PATIENCE_NS) return -1;
    }
    *elapsed_ns = now_ns() - start;
    return arrived == count * orders->fields ? 0 : -1; /* A refusal is an answer too. */
}
