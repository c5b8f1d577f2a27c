import socket

from gateway.staging.demo.processes import free_ports


def test_a_free_port_is_kept_for_the_server_that_names_it():
    """Unreserved, dozens of these draws would hit one, as tests that run side by side can."""
    reserved = set(free_ports(300))
    assert len(reserved) == 300
    for _ in range(5000):
        with socket.create_server(("127.0.0.1", 0)) as other:
            assert other.getsockname()[1] not in reserved
    socket.create_server(("127.0.0.1", reserved.pop())).close()
