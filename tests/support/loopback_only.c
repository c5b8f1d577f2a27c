/* Preloaded into QuickFIX, whose acceptor has no setting for the address that it listens on. */
#include <netinet/in.h>
#include <sys/syscall.h>
#include <unistd.h>

int bind(int fd, const struct sockaddr *given, socklen_t size) {
    if (given->sa_family != AF_INET) return syscall(SYS_bind, fd, given, size);
    struct sockaddr_in address = *(const struct sockaddr_in *)given;
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    return syscall(SYS_bind, fd, &address, sizeof address);
}
