/* The least that a proxy can do: copies bytes between loopback sockets, until one closes.
 *     relay LISTEN_PORT CONNECT_PORT sleep|spin ROUTES
 * Spinning, it tries the two sockets of one route in turn, and asks epoll about more. */
#include <arpa/inet.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>

static struct sockaddr_in loopback(const char *port) {
    return (struct sockaddr_in){AF_INET, htons(atoi(port)), {htonl(INADDR_LOOPBACK)}, {0}};
}

static void copy(int from, int to) {
    static char buffer[1 << 16];
    ssize_t size = recv(from, buffer, sizeof buffer, MSG_DONTWAIT);
    if (size > 0) send(to, buffer, size, 0);
    else if (size == 0 || errno != EAGAIN) exit(0);
}

int main(int count, char **arguments) {
    if (count != 5) return 2;
    struct sockaddr_in here = loopback(arguments[1]), there = loopback(arguments[2]);
    int spins = !strcmp(arguments[3], "spin"), sockets = 2 * atoi(arguments[4]), ends[sockets];
    int on = 1, listener = socket(AF_INET, SOCK_STREAM, 0), poller = epoll_create1(0);
    setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    if (bind(listener, (void *)&here, sizeof here) || listen(listener, 1)) return 1;
    for (int end = 0; end < sockets; end += 2) {
        ends[end] = accept(listener, NULL, NULL);
        ends[end + 1] = socket(AF_INET, SOCK_STREAM, 0);
        if (connect(ends[end + 1], (void *)&there, sizeof there)) return 1;
    }
    for (int end = 0; end < sockets; end++)
        setsockopt(ends[end], IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    if (spins && sockets == 2)
        for (int end = 0;; end = !end) copy(ends[end], ends[!end]);
    for (int end = 0; end < sockets; end++)
        epoll_ctl(poller, EPOLL_CTL_ADD, ends[end], &(struct epoll_event){EPOLLIN, {.fd = end}});
    for (struct epoll_event event;;)
        if (epoll_wait(poller, &event, 1, spins ? 0 : -1) > 0)
            copy(ends[event.data.fd], ends[event.data.fd ^ 1]);
}
