/* The least that a proxy can do: copies bytes between two loopback sockets, until either closes.
 *     relay LISTEN_PORT CONNECT_PORT sleep|spin */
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
    if (count != 4) return 2;
    struct sockaddr_in here = loopback(arguments[1]), there = loopback(arguments[2]);
    int on = 1, listener = socket(AF_INET, SOCK_STREAM, 0), ends[2], poller = epoll_create1(0);
    setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    if (bind(listener, (void *)&here, sizeof here) || listen(listener, 1)) return 1;
    ends[0] = accept(listener, NULL, NULL);
    ends[1] = socket(AF_INET, SOCK_STREAM, 0);
    if (connect(ends[1], (void *)&there, sizeof there)) return 1;
    for (int end = 0; end < 2; end++)
        setsockopt(ends[end], IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    if (!strcmp(arguments[3], "spin"))
        for (int end = 0;; end = !end) copy(ends[end], ends[!end]);
    for (int end = 0; end < 2; end++)
        epoll_ctl(poller, EPOLL_CTL_ADD, ends[end], &(struct epoll_event){EPOLLIN, {.fd = end}});
    for (struct epoll_event event;;)
        if (epoll_wait(poller, &event, 1, -1) > 0) copy(ends[event.data.fd], ends[!event.data.fd]);
}
